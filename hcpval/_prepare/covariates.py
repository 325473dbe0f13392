"""Estimate the effects of the covariates together with the groups, and remove them."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._common.input.subjects import Subjects
from .._common.numerics.regression import find_basis
from .._common.numerics.rounding import column_sizes
from .._common.types import Floats, Ints
from .._mixture.effects import estimate_effects

#: A corrected feature holds only rounding errors if its range is at most the first share of its
#: size, and at most the second share of its range before the correction.
_ROUNDING, _LEFT_OVER = 1e-12, 0.01
#: The effect of a covariate is estimated within the subjects if it has this share of its variance
#: there. With less, that estimate would be too noisy to remove from the subjects' means.
_WITHIN_SHARE = 0.5


class Correction(NamedTuple):
    """The effects of d covariates on p features."""

    design: Floats  # (n, d): the covariates of each observation
    slopes: Floats  # (d, p)
    unit_design: Floats  # the covariates of each unit that the tests must allow for

    def apply(self, values: Floats, design: Floats) -> Floats:
        """Return what any observations would be if their covariates had the fitted mean."""
        # BLAS may round each row differently, and equal observations must stay equal.
        effects = np.einsum("ij,jk->ik", design - self.design.mean(axis=0), self.slopes)
        return np.asarray(np.subtract(values, effects, out=effects))

    def apply_to_fitted(self, values: Floats) -> Floats:
        """Return the corrected table, in which a feature that is all effect is exactly constant."""
        corrected = self.apply(values, self.design)
        limits = np.minimum(_ROUNDING * column_sizes(values), _LEFT_OVER * np.ptp(values, axis=0))
        is_explained = np.ptp(corrected, axis=0) <= limits
        corrected[:, is_explained] = corrected[0, is_explained]
        return corrected


def estimate_correction(
    values: Floats, design: Floats, subjects: Subjects | None, rng: np.random.Generator
) -> tuple[Correction, tuple[Ints, ...]]:
    """Return the correction, and the units' groups under any rival that fits about as well."""
    if subjects is None:
        effects = estimate_effects(values, design, rng)
        return Correction(design, effects.slopes, design), effects.rivals
    # A subject lies in one cluster, so what varies within subjects is not confounded with clusters.
    basis, to_basis = find_basis(design).standardised()
    means = subjects.average(basis)
    deviations = basis - means[subjects.codes]
    shares, directions = linalg.eigh(deviations.T @ deviations / len(basis))
    is_within = shares >= _WITHIN_SHARE
    within, between = directions[:, is_within], directions[:, ~is_within]
    own = values - subjects.average(values)[subjects.codes]
    inner = (deviations @ within).T @ own / (len(basis) * shares[is_within, None])
    units = subjects.average(values) - means @ within @ inner
    # The subjects' own covariates are used where they will do, since they show the batches.
    unit_design = subjects.average(design)
    is_constant = (design == unit_design[subjects.codes]).all(axis=0)
    if is_constant.sum() == between.shape[1]:
        to_units = np.eye(design.shape[1])[:, is_constant]
    else:
        to_units = to_basis @ between
    unit_design = unit_design @ to_units
    if unit_design.shape[1] and unit_design.shape[1] + 2 > len(units):
        raise ValueError(
            f"The covariates fit the means of the {len(units)} subjects exactly, and leave nothing "
            "to cluster. Use fewer covariates, and do not pass the subjects as a covariate too."
        )
    effects = estimate_effects(units, unit_design, rng)
    slopes = to_basis @ within @ inner + to_units @ effects.slopes
    return Correction(design, slopes, unit_design), effects.rivals
