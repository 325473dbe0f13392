"""A new pickle holds a format number and plain values, so that private code is free to change."""

import copy
import doctest
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

import hcpval
from hcpval import estimator
from hcpval._common import migrations
from hcpval._common.report import frozen
from tests.support.cases import blobs, tree

X = blobs(30, 3, 12)[0]
FRAME = pd.DataFrame(X, [f"s{i}" for i in range(30)], list("abc"))
SQUARE = squareform(pdist(X))
COVARIATES = pd.DataFrame({"batch": ["a", "b"] * 15, "age": np.sin(np.arange(30))}, FRAME.index)
SUBJECTS = [f"subject {i // 2}" for i in range(30)]
PUBLIC = {getattr(module, name) for module in (hcpval, estimator) for name in module.__all__}


def significant(data=X, **options):
    return hcpval.significant_clusters(data, n_resamples=199, rng=0, **options)


def consensus(data=X, **options):
    return hcpval.consensus_clusters(data, n_trees=5, rng=0, **options)


def randomized(data=X, **options):
    return estimator.RandomizedAgglomerativeClustering(random_state=0, **options).fit(data)


def clustering(data=X, **options):
    return estimator.SignificantClustering(n_resamples=199, random_state=0, **options).fit(data)


CASES = {
    "log": lambda: tree(FRAME),
    "log of distances": lambda: tree(pdist(X), "average"),
    "local log": lambda: tree(X, "average", metric="cityblock", tau="local"),
    "tests": lambda: hcpval.merge_pvalues(tree(FRAME)),
    "tests with covariates": lambda: hcpval.merge_pvalues(tree(FRAME, covariates=COVARIATES), -1),
    "tests with more digits": lambda: hcpval.merge_pvalues(tree(X), -1, dps=6),
    "tests with warnings": lambda: hcpval.merge_pvalues(tree(np.repeat(X, 2, axis=0)), -1),
    "estimate": lambda: hcpval.estimate_n_clusters(tree(FRAME)),
    "estimate with a covariance": lambda: hcpval.estimate_n_clusters(tree(X), covariance=np.eye(3)),
    "pairs": lambda: hcpval.compare_clusters(tree(FRAME), 3),
    "features": lambda: hcpval.compare_features(tree(FRAME), 3),
    "named tree": lambda: hcpval.from_newick("(a,b);"),
    "stability": lambda: hcpval.cluster_stability(FRAME, "ward", n_runs=3, rng=0),
    "default": lambda: significant(FRAME),
    "covariates": lambda: significant(FRAME, covariates=COVARIATES),
    "pairs of splits": lambda: hcpval.compare_clusters(significant(FRAME)),
    "gaussian": lambda: significant(FRAME, null="gaussian"),
    "uniform": lambda: significant(null="uniform"),
    "unimodal": lambda: significant(null="unimodal"),
    "whitened subjects": lambda: significant(whiten=True, subjects=SUBJECTS),
    "counts": lambda: significant(np.round(X / 3), null="unimodal"),
    "labels": lambda: significant(labels=np.arange(30) // 5),
    "distances": lambda: significant(SQUARE, metric="precomputed"),
    "consensus": lambda: consensus(FRAME),
    "consensus of distances": lambda: consensus(pdist(X)),
    "consensus of one cluster": lambda: consensus(X[:10]),
    "consensus of samples": lambda: consensus(sample_size=20),
    "consensus with covariates": lambda: consensus(FRAME, covariates=COVARIATES),
    "consensus of whitened subjects": lambda: consensus(whiten=2, subjects=SUBJECTS),
    "pairs of a consensus": lambda: hcpval.compare_clusters(consensus(FRAME)),
    "markers with covariates": lambda: hcpval.find_markers(
        consensus(FRAME, covariates=COVARIATES), rng=0
    ),
    "markers of splits": lambda: hcpval.find_markers(significant(FRAME), rng=0),
    "markers": lambda: hcpval.find_markers(consensus(FRAME), rng=0),
    "sparse markers": lambda: hcpval.find_markers(consensus(X), csr_array(X), pair=(1, 0), rng=0),
    "randomized": lambda: randomized(FRAME),
    "randomized with a given K": lambda: randomized(n_clusters=3),
    "randomized with n_trees": lambda: randomized(n_trees=5),
    "randomized with both": lambda: randomized(n_clusters=3, n_trees=5),
    "clustering": lambda: clustering(FRAME),
    "clustering by cityblock": lambda: clustering(metric="cityblock"),
    "clustering by mahalanobis": lambda: clustering(metric="mahalanobis"),
    "clustering by abscorrelation": lambda: clustering(metric="abscorrelation"),
    "clustering of distances": lambda: clustering(SQUARE, metric="precomputed"),
}


def private_names(pickled):
    """Return the classes and functions of this package that a pickle names and users cannot."""
    names = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            found = super().find_class(module, name)
            if module.split(".")[0] == "hcpval" and (
                found not in PUBLIC or module not in ("hcpval", "hcpval.estimator")
            ):
                names.add(f"{module}.{name}")
            return found

    Watcher(io.BytesIO(pickled)).load()
    return names


def use(result):
    """Read all that a user can read, since that may fill caches which are pickled too."""
    repr(result)
    for name in dir(result):
        if not name.startswith("_"):
            getattr(result, name, None)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.filterwarnings("ignore:30 of the 60 rows repeat")
def test_a_new_pickle_names_nothing_private(name):
    result = CASES[name]()
    assert private_names(pickle.dumps(result)) == set()
    use(result)
    assert private_names(pickle.dumps(result)) == set()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_private_class_would_be_noticed():
    assert private_names(pickle.dumps([frozen.Frozen()])) == {f"{frozen.__name__}.Frozen"}


@pytest.mark.parametrize(
    "name",
    [
        "log",
        "tests",
        "clustering",
        "estimate",
        "pairs",
        "features",
        "stability",
        "gaussian",
        "consensus",
    ],
)
def test_a_pickle_from_a_later_version_is_refused(name, monkeypatch):
    result = CASES[name]()
    with monkeypatch.context() as later_version:
        later_version.setattr(migrations, "PICKLE_FORMAT", migrations.PICKLE_FORMAT + 1)
        pickled = pickle.dumps(result)
    with pytest.raises(pickle.UnpicklingError, match=r"later version of hcpval.*--upgrade"):
        pickle.loads(pickled)


def test_a_copy_has_the_same_attributes_and_read_only_arrays():
    log = tree(X)
    for again in (copy.copy(log), copy.deepcopy(log), pickle.loads(pickle.dumps(log))):
        assert vars(again).keys() == vars(log).keys()
        assert not again.linkage.flags.writeable


OWN_METHODS = {
    f"{cls.__name__}.{name}": member
    for cls in PUBLIC
    if isinstance(cls, type)
    for name in vars(cls)
    if callable(member := getattr(cls, name)) and ">>>" in (member.__doc__ or "")
}


@pytest.mark.parametrize("name", sorted(OWN_METHODS))
def test_the_examples_of_methods_still_run(name):
    """doctest passes over the methods of a class that gives another module as its own."""
    example = doctest.DocTestParser().get_doctest(OWN_METHODS[name].__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
