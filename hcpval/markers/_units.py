"""The independent units that are tested: the observations or subjects that belong to a cluster."""

from typing import Any

import numpy as np
from scipy import linalg

from .._common.analysis import Analysis
from .._common.input.subjects import Subjects
from .._common.types import Floats
from .._mixture.subspace import fit_subspace


class Units:
    """Turns tables with a row for each observation into tables with a row for each unit.

    A subject's covariates are averaged just as its features are. A linear effect on the rows is
    the same linear effect on their means, whether or not the covariate varies within subjects.

    Attributes
    ----------
    labels : (m,) the cluster of each unit.
    scores : (m, q) the q leading components of the clustered coordinates, in the basis of the q
        coordinates that best span them. Those are the ones whose skewness matters most.
    row_design : (n, d) the covariates of every observation, standardised.
    takes_sparse : whether sparse values can stay sparse, as they do without subjects or covariates.
    """

    def __init__(self, analysis: Analysis) -> None:
        labels, codes = analysis.labels, analysis.subject_of_row
        self._subjects = None
        if codes is not None:
            self._subjects = Subjects(codes, tuple(range(len(analysis.points))))
            labels = labels[self._subjects.first_rows]
        self._assigned = slice(None) if labels.min() >= 0 else labels >= 0
        self.labels = np.asarray(labels[self._assigned], dtype=np.int64)
        points = np.asarray(analysis.points[self._assigned], dtype=np.float64)
        subspace = fit_subspace(points, max(int(labels.max()) + 1, analysis.n_components))
        scores = subspace.project(points)[0]
        loadings = subspace.axes * scores.std(axis=0)[:, None]
        chosen = linalg.qr(loadings, mode="r", pivoting=True)[1][: len(loadings)]
        self.scores = scores @ subspace.axes[:, np.sort(chosen)]
        self.noun = "observation" if codes is None else "subject"
        design = np.zeros((len(analysis.labels), 0)) if analysis.design is None else analysis.design
        design = design[:, np.ptp(design, axis=0) > 0]
        design = (design - design.mean(axis=0)) / np.ptp(design, axis=0)
        self.row_design: Floats = design / design.std(axis=0)
        self.takes_sparse = codes is None and not design.size

    def gather(self, values: Any) -> Any:
        """Return the (m, b) values of the units, from the (n, b) values of the observations."""
        if self._subjects is not None:
            values = self._subjects.average(values)
        return values if isinstance(self._assigned, slice) else values[self._assigned]
