"""Estimators for scikit-learn, which they need."""

from .._common.report.alerts import missing_extra

try:
    import sklearn.base  # noqa: F401
except ImportError as error:
    raise missing_extra("hcpval.estimator", "scikit-learn", "sklearn") from error

from ._randomized import RandomizedAgglomerativeClustering
from ._significant import SignificantClustering

__all__ = ["RandomizedAgglomerativeClustering", "SignificantClustering"]

# Pickles name each class as users import it.
RandomizedAgglomerativeClustering.__module__ = SignificantClustering.__module__ = __name__
