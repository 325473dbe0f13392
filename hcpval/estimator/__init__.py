"""Estimators for scikit-learn, which they need."""

from .._report.alerts import missing_extra

try:
    import sklearn.base  # noqa: F401
except ImportError as error:
    raise missing_extra("hcpval.estimator", "scikit-learn", "sklearn") from error

from ._randomized import RandomizedAgglomerativeClustering
from ._significant import SignificantClustering

__all__ = ["RandomizedAgglomerativeClustering", "SignificantClustering"]

for _estimator in (RandomizedAgglomerativeClustering, SignificantClustering):
    _estimator.__module__ = __name__  # pickles name it so
