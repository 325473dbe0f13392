"""Turn ``covariates=`` into a design matrix, and keep the coding so that new rows get the same.

Text, booleans and categories become indicators of every level but the first. So do whole numbers
that look like batch numbers, whatever their type. Other numbers enter linearly, scaled to run from
0 to 1, so that no offset or unit costs digits. The intercept is left implicit, and a column that
the intercept and the earlier columns determine is left out. The design therefore has full rank.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse, special

from ..numerics.regression import independent_columns
from ..numerics.rounding import EPS, near_one
from ..report.alerts import Alert, Kind, listing
from ..runtime import memory
from ..types import Floats, Ints
from .columns import Column
from .containers import is_anndata
from .covariate_columns import Factor, as_factor, as_numbers, split_columns
from .matching import Axis, align_columns
from .observations import is_saved_index

#: The fields of a `_Term`, but for its title.
ColumnCoding: TypeAlias = tuple[str | None, tuple[Any, ...] | None, float, float]
#: A column that was left out of the design: its position among all the coded columns, and its
#: coefficients on the intercept and the design.
Dependency: TypeAlias = tuple[int, tuple[float, ...]]
#: How covariates become a design. It is stored in results, so it holds built-in types only.
Coding: TypeAlias = tuple[tuple[ColumnCoding, ...], tuple[Dependency, ...]]

#: Whole numbers are categories if they take at most this many values.
_FEW_VALUES = 12
#: They are also categories if they count from 0 or 1, take at most this many values, and use at
#: least this share of the numbers in their range.
_MOST_NUMBERED, _SHARE_USED = 100, 0.75
#: A new row may depart from a dependency among the covariates by this much, relative to its size.
_DEPENDENCY_SLACK = 1e-6
#: A linear covariate is questioned if the jumps between its neighbouring values explain this share
#: of the variance that is left, with a p-value below this.
_EXPLAINED, _LACK_OF_FIT_LEVEL = 0.2, 1e-3


class _Term(NamedTuple):
    """How one covariate is coded."""

    title: str  # how messages refer to it
    name: str | None
    levels: tuple[Any, ...] | None  # None if it is linear
    origin: float = 0.0  # if it is linear, the value that is coded as 0
    half_range: float = 0.0  # and half the range of its values, which is 0 if it is constant

    def code(self, column: Column) -> Any:
        """Return the indicators of the levels, or one column on the scale of the fitted values."""
        if self.levels is not None:
            codes = as_factor(column, self.title, self.levels).codes
            return codes[:, None] == np.arange(1, len(self.levels))
        if (values := as_numbers(column, self.title)) is None:
            raise ValueError(
                f"covariates: {self.title} held numbers when the model was fitted, but now it "
                f"holds categories, such as {as_factor(column, self.title).levels[0]!r}. Convert "
                "it to numbers."
            )
        values, origin = values[:, None], self.origin
        if values.dtype.kind in "iu" and isinstance(origin, int) and abs(origin) > 2**52:
            halves = (values.astype(object) - origin).astype(np.float64) / 2  # Floats would round.
        else:
            halves = values.astype(np.float64) / 2 - origin / 2
        return halves / self.half_range if self.half_range else abs(halves) > 2 * EPS * abs(origin)


class Covariates(NamedTuple):
    """The covariates of n observations."""

    design: Floats  # (n, d), without an intercept; d is 0 if every covariate is constant
    coding: Coding
    #: The columns of repeated whole numbers that were read as linear, as factors. They may hold
    #: batch numbers after all.
    possible_factors: tuple[Factor, ...] = ()

    @property
    def factors(self) -> list[Factor]:
        """The categorical covariates that have two levels or more."""
        terms, coded = _terms(self.coding), _with_dependent(self.design, self.coding)
        owners = _owners(terms)
        return [
            Factor(
                it.title, it.levels, (coded[:, owners == k] > 0.5) @ np.arange(1, len(it.levels))
            )
            for k, it in enumerate(terms)
            if it.levels is not None and len(it.levels) > 1
        ]


def read_covariates(covariates: Any, X: Any, rows: Axis) -> Covariates:
    """Return the design for the ``rows`` of X, the data as the user gave them."""
    columns, terms, possible_factors = split_columns(covariates, X, rows), [], []
    has_names = any(it.title for it in columns)
    for position, column in enumerate(columns):
        name = column.title or None
        title = _title(name, position, len(columns))
        values = as_numbers(column, title)
        if has_names and values is not None and is_saved_index(column.title, values):
            raise ValueError(
                f"covariates: the column {column.title!r} looks like row numbers that were saved "
                "with the table. Drop it, or read the file with pandas.read_csv(path, "
                "index_col=0). If it is a covariate, rename it."
            )
        factor = as_factor(column, title) if values is None or _are_repeated(values) else None
        if factor and (values is None or _looks_categorical(factor.levels)):
            _refuse_identifiers(factor)
            terms.append(_Term(title, name, factor.levels))
        else:
            terms.append(_Term(title, name, None, *_origin_and_half_range(values)))
            possible_factors += [factor] if factor else []
    coded = _code(columns, terms)
    kept, dependencies = independent_columns(coded)
    if len(kept) and len(kept) + 2 > rows.size:
        raise ValueError(
            f"covariates has {len(kept)} independent columns after coding, which fit the "
            f"{rows.size} observations exactly and leave nothing to cluster. Use fewer covariates "
            "or levels."
        )
    left_out = tuple((k, tuple(it.tolist())) for k, it in dependencies.items())
    coding = tuple(it[1:] for it in terms), left_out
    return Covariates(coded[:, kept] if left_out else coded, coding, tuple(possible_factors))


def encode_covariates(covariates: Any, coding: Coding, X: Any, rows: Axis) -> Floats:
    """Return the design of the new ``rows`` of X, in the ``coding`` of the fitted ones.

    Columns are matched by name if both sets have names. If ``covariates`` is None and X is an
    AnnData, they are taken from its ``obs``.
    """
    terms = _terms(coding)
    names = [it.name for it in terms]
    if covariates is None and not (is_anndata(X) and all(names)):
        raise ValueError(
            f"The model was fitted with covariates: {describe_coding(coding)}. Pass those of the "
            "new observations as covariates=."
        )
    columns = split_columns(X.obs if covariates is None else covariates, X, rows)
    titles = [it.title for it in columns]
    given, fitted = (Axis(len(it), it if all(it) else None) for it in (titles, names))
    coded = _code([columns[j] for j in align_columns(given, fitted, "covariates")], terms)
    design = np.delete(coded, [position for position, _ in coding[1]], axis=1)
    breaks = abs(coded - _with_dependent(design, coding)) > _DEPENDENCY_SLACK * (1 + abs(coded))
    if breaks.any():
        position, row = np.argwhere(breaks.T)[0]
        raise ValueError(
            f"covariates: in the fitted data, {terms[_owners(terms)[position]].title} was constant "
            f"or was determined by the other covariates, so its own effect is unknown. Row {row} "
            "has a combination of values that needs that effect. Leave such rows out, or fit "
            "again with them included."
        )
    return design


def describe_coding(coding: Coding) -> str:
    """Return how each covariate was read, as in "batch (3 levels), age (linear)"."""
    terms, parts = _terms(coding), []
    in_design = np.delete(_owners(terms), [position for position, _ in coding[1]])
    for position, (_, name, levels, _, half_range) in enumerate(terms):
        reading = "linear" if levels is None else f"{len(levels)} levels"
        is_constant = half_range == 0 if levels is None else len(levels) == 1
        if is_constant:
            reading = "constant, so ignored"
        elif position not in in_design:
            reading += ", redundant"
        parts.append(f"{f'column {position}' if name is None else name} ({reading})")
    return listing(parts, 12)


def misread_alerts(covariates: Covariates, corrected: Floats) -> list[Alert]:
    """Return an alert for each linear covariate that acts on the data as batch numbers would.

    A measurement may have a curved effect, but it is nearly the same at neighbouring values. The
    effects of batches with neighbouring numbers are unrelated.
    """
    alerts = []
    for factor in covariates.possible_factors:
        explained, pvalue = _jumps(factor.codes, near_one(corrected - corrected[0]))
        if explained > _EXPLAINED and pvalue < _LACK_OF_FIT_LEVEL:
            message = (
                f"The whole numbers in {factor.title} were read as a linear trend, but the data "
                f"jump between neighbouring values, as they would between {len(factor.levels)} "
                "batches. If they are batch numbers, pass them as text, with astype(str). "
                "Otherwise the batches may be reported as clusters."
            )
            alerts.append(Alert(Kind.CATEGORY_CODES, message))
    return alerts


def _jumps(codes: Ints, values: Floats) -> tuple[float, float]:
    """Return the share of the variance that lies between paired neighbouring levels, and its p."""
    n, counts = len(codes), np.bincount(codes)
    means = sparse.csr_array((1 / counts[codes], (codes, np.arange(n)))) @ values
    within = float(np.sum((values - means[codes]) ** 2)) / (n - len(counts))
    second = np.arange(1, len(counts), 2)
    weights = 1 / (1 / counts[second] + 1 / counts[second - 1])
    between = float(np.mean(weights * np.sum((means[second] - means[second - 1]) ** 2, axis=1)))
    if between <= max(within, EPS):
        return 0.0, 1.0
    variance = (between - within) / (2 * weights.mean())
    # The F test has the degrees of freedom of one feature, which is conservative for several.
    pvalue = special.fdtr(n - len(counts), len(second), within / between)
    return variance / (variance + within), pvalue


def _are_repeated(values: Any) -> bool:
    """Tell whether these are whole numbers, each of which occurs at least twice on average."""
    return bool((values == np.round(values)).all()) and 2 * len(np.unique(values)) <= len(values)


def _looks_categorical(levels: tuple[int, ...]) -> bool:
    is_numbering = levels[0] in (0, 1) and len(levels) >= _SHARE_USED * levels[-1]
    return len(levels) <= (_MOST_NUMBERED if is_numbering else _FEW_VALUES)


def _refuse_identifiers(factor: Factor) -> None:
    """Refuse a factor in which most observations are alone in their level."""
    n, n_alone = len(factor.codes), int((np.bincount(factor.codes) == 1).sum())
    if 2 * n_alone > n:
        raise ValueError(
            f"covariates: {factor.title} is categorical, and {n_alone:,} of the {n:,} observations "
            f"have a level of their own (its first level is {factor.levels[0]!r}). Removing one "
            "effect for each row leaves nothing to cluster. Drop the column if it identifies the "
            "observations, or convert it with astype(float) if it is a measurement."
        )


def _origin_and_half_range(values: Any) -> tuple[float, float]:
    """Return the least value, and half the range, which is 0 for a constant column."""
    low, high = values.min().item(), values.max().item()
    if isinstance(low, int):
        return low, (high - low) / 2
    half_range = high / 2 - low / 2  # The full range could overflow.
    return low, half_range if half_range > 2 * EPS * abs(low) else 0.0


def _title(name: str | None, position: int, count: int) -> str:
    if name is not None:
        return f"covariate {name!r}"
    return "the covariate" if count == 1 else f"covariate {position}"


def _terms(coding: Coding) -> list[_Term]:
    return [_Term(_title(it[0], k, len(coding[0])), *it) for k, it in enumerate(coding[0])]


def _owners(terms: list[_Term]) -> Ints:
    """Return the covariate from which each coded column comes."""
    widths = [1 if it.levels is None else len(it.levels) - 1 for it in terms]
    return np.repeat(np.arange(len(terms)), widths)


def _code(columns: list[Column], terms: list[_Term]) -> Floats:
    """Return the coded columns of all the covariates, including the redundant ones."""
    n, width = len(columns[0].cells), len(_owners(terms))
    memory.require(
        f"Coding the covariates as {width:,} columns", 9.0 * n * width, "Use fewer levels."
    )
    return np.hstack(list(map(_Term.code, terms, columns)), dtype=np.float64)


def _with_dependent(design: Floats, coding: Coding) -> Floats:
    """Return a design with the columns that were left out, as their dependencies give them."""
    coded = design
    for position, (intercept, *slopes) in coding[1]:
        coded = np.insert(coded, position, intercept + design @ slopes, axis=1)
    return coded
