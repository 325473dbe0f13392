"""Turn ``covariates=`` into a design matrix, and keep the coding so that new rows get the same.

Text, booleans and categories become indicators of every level but the first. So do whole numbers
that look like batch numbers, whatever their type. Other numbers enter linearly, scaled to run from
0 to 1, so that no offset or unit costs digits. The intercept is left implicit, and a column that
the intercept and the earlier columns determine is left out. The design therefore has full rank.
"""

from collections.abc import Sequence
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
from .covariate_columns import Factor, column_title, factor_from_array, interpret, split_columns
from .matching import Axis, align_columns

#: One covariate: its name or None; its levels, or None if it is linear; and for a linear one, the
#: value that is coded as 0 and half the range of its values.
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
        codings, dependencies = self.coding
        coded, owners, factors = self.design, np.array(_owners(codings)), []
        for position, (intercept, *slopes) in dependencies:
            coded = np.insert(coded, position, intercept + self.design @ slopes, axis=1)
        for position, (name, levels, _, _) in enumerate(codings):
            if levels is not None and len(levels) > 1:
                codes = (coded[:, owners == position] > 0.5) @ np.arange(1, len(levels))
                factors.append(Factor(column_title(name, position, len(codings)), levels, codes))
        return factors


def read_covariates(covariates: Any, X: Any, rows: Axis) -> Covariates:
    """Return the design for the ``rows`` of X, the data as the user gave them."""
    sources, n = split_columns(covariates, X, rows), rows.size
    columns, codings, possible_factors = [], [], []
    for position, source in enumerate(sources):
        name = source.title or None
        title = column_title(name, position, len(sources))
        column = interpret(source, title)
        if not isinstance(column, Factor) and (factor := _repeated_integers(title, column)):
            if _looks_categorical(factor.levels):
                column = factor
            else:
                possible_factors.append(factor)
        if isinstance(column, Factor):
            _refuse_identifiers(column)
            coding: ColumnCoding = (name, column.levels, 0.0, 0.0)
        else:
            coding = (name, None, *_origin_and_half_range(column))
        columns.append(column)
        codings.append(coding)
    coded = _code(columns, codings, n)
    kept, dependencies = independent_columns(coded)
    if len(kept) and len(kept) + 2 > n:
        raise ValueError(
            f"covariates has {len(kept)} independent columns after coding, which fit the {n} "
            "observations exactly and leave nothing to cluster. Use fewer covariates or levels."
        )
    left_out = tuple((k, tuple(it.tolist())) for k, it in dependencies.items())
    design = coded[:, kept] if left_out else coded
    return Covariates(design, (tuple(codings), left_out), tuple(possible_factors))


def encode_covariates(covariates: Any, coding: Coding, X: Any, rows: Axis) -> Floats:
    """Return the design of the new ``rows`` of X, in the ``coding`` of the fitted ones.

    Columns are matched by name if both sets have names. If ``covariates`` is None and X is an
    AnnData, they are taken from its ``obs``.
    """
    codings, dependencies = coding
    columns = []
    for position, source in enumerate(_match_columns(covariates, codings, X, rows)):
        name, levels, _, _ = codings[position]
        title = column_title(name, position, len(codings))
        column = interpret(source, title)
        if levels is not None:
            column = _with_levels(title, column, levels)
        elif isinstance(column, Factor):
            raise ValueError(
                f"covariates: {title} held numbers when the model was fitted, but now it holds "
                f"categories, such as {column.levels[0]!r}. Convert it to numbers."
            )
        columns.append(column)
    coded = _code(columns, codings, rows.size)
    if not dependencies:
        return coded
    design = np.delete(coded, [position for position, _ in dependencies], axis=1)
    for position, (intercept, *slopes) in dependencies:
        departure = abs(coded[:, position] - intercept - design @ slopes)
        breaks = departure > _DEPENDENCY_SLACK * (1 + abs(coded[:, position]))
        if breaks.any():
            owner = _owners(codings)[position]
            raise ValueError(
                f"covariates: in the fitted data, "
                f"{column_title(codings[owner][0], owner, len(codings))} was constant or was "
                "determined by the other covariates, so its own effect is unknown. Row "
                f"{breaks.argmax()} has a combination of values that needs that effect. Leave "
                "such rows out, or fit again with them included."
            )
    return design


def describe_coding(coding: Coding) -> str:
    """Return how each covariate was read, as in "batch (3 levels), age (linear)"."""
    codings, dependencies = coding
    owners = _owners(codings)
    left_out = [owners[position] for position, _ in dependencies]
    parts = []
    for position, (name, levels, _, half_range) in enumerate(codings):
        reading = "linear" if levels is None else f"{len(levels)} levels"
        is_constant = half_range == 0 if levels is None else len(levels) == 1
        if is_constant:
            reading = "constant, so ignored"
        elif left_out.count(position) == owners.count(position):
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


def _repeated_integers(title: str, values: Any) -> Factor | None:
    """Return whole numbers as a factor, if each value occurs at least twice on average."""
    if values.dtype.kind == "f" and (values != np.round(values)).any():
        return None
    if 2 * len(np.unique(values)) > len(values):
        return None
    return factor_from_array(title, values)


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


def _scaled(values: Any, origin: float, half_range: float) -> Any:
    """Return a linear covariate on the scale on which its fitted values run from 0 to 1."""
    if values.dtype.kind in "iu" and isinstance(origin, int) and abs(origin) > 2**52:
        halves = (values.astype(object) - origin).astype(np.float64) / 2  # Floats would round.
    else:
        halves = values.astype(np.float64) / 2 - origin / 2
    if half_range == 0:
        return np.where(abs(halves) > 2 * EPS * abs(origin), 1.0, 0.0)
    return halves / half_range


def _owners(codings: Sequence[ColumnCoding]) -> list[int]:
    """Return the covariate from which each coded column comes."""
    widths = [1 if levels is None else len(levels) - 1 for _, levels, _, _ in codings]
    return [position for position, width in enumerate(widths) for _ in range(width)]


def _code(columns: list[Any], codings: Sequence[ColumnCoding], n: int) -> Floats:
    """Return the coded columns of all the covariates, including the redundant ones."""
    width = len(_owners(codings))
    memory.require(
        f"Coding the covariates as {width:,} columns", 8.0 * n * width, "Use fewer levels."
    )
    coded, start = np.zeros((n, width)), 0
    for column, (_, levels, origin, half_range) in zip(columns, codings, strict=True):
        if levels is None:
            coded[:, start] = _scaled(column, origin, half_range)
            start += 1
        else:
            rows = np.flatnonzero(column.codes)
            coded[rows, start + column.codes[rows] - 1] = 1.0
            start += len(levels) - 1
    return coded


def _match_columns(
    covariates: Any, codings: Sequence[ColumnCoding], X: Any, rows: Axis
) -> list[Column]:
    """Return the new observations' columns in the order of the fitted ones."""
    names = [name for name, _, _, _ in codings]
    if covariates is None:
        if not is_anndata(X) or None in names:
            raise ValueError(
                f"The model was fitted with covariates: {describe_coding((tuple(codings), ()))}. "
                "Pass those of the new observations as covariates=."
            )
        covariates = X.obs
    columns = split_columns(covariates, X, rows)
    titles = [it.title for it in columns]
    given = Axis(len(titles), titles if all(titles) else None)
    fitted = Axis(len(names), names if all(names) else None)
    return [columns[j] for j in align_columns(given, fitted, "covariates")]


def _with_levels(title: str, column: Any, levels: tuple[Any, ...]) -> Factor:
    """Return a new column as a factor with the fitted ``levels``."""
    own = column if isinstance(column, Factor) else factor_from_array(title, column)
    positions = {level: k for k, level in enumerate(levels)}
    if unknown := [repr(it) for it in own.levels if it not in positions]:
        message = (
            f"covariates: {title} has the level {listing(unknown, 5)}, which the fitted data did "
            f"not have, so its effect is unknown. The fitted levels are "
            f"{listing([repr(it) for it in levels])}. Fit again with these observations included."
        )
        if isinstance(levels[0], int) and not isinstance(column, Factor):
            message += " If it is a measurement, pass column + 0.5, both to fit and to predict."
        raise ValueError(message)
    renumbered = np.array([positions[it] for it in own.levels], dtype=np.int64)
    return Factor(title, levels, renumbered[own.codes])
