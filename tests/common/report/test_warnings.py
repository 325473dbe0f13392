"""Warnings have a kind and a class, point at the user's line, and stay with their result."""

import copy
import inspect
import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import ClusterWarning

import hcpval
from hcpval import WarningKind
from hcpval._common.report.alerts import Alert, Warned, records_warnings, warn
from hcpval.estimator import RandomizedAgglomerativeClustering, SignificantClustering
from tests.support.cases import blobs, kinds, tree

CLEAN = blobs(24, 3, 12, k=2)[0]
TWICE = np.repeat(CLEAN, 2, axis=0)
CLASSES = [it for it in vars(hcpval).values() if inspect.isclass(it) and issubclass(it, Warning)]


def randomized(X, **options):
    return RandomizedAgglomerativeClustering(random_state=0, **options).fit(X)


#: Each is on one line, which is where its warnings must point.
ROUTES = {
    "merge_pvalues": lambda X: hcpval.merge_pvalues(tree(X), -1),
    "estimate_n_clusters": lambda X: hcpval.estimate_n_clusters(tree(X)),
    "compare_clusters": lambda X: hcpval.compare_clusters(tree(X), 2),
    "compare_features": lambda X: hcpval.compare_features(tree(X), 2),
    "significant_clusters": lambda X: hcpval.significant_clusters(X, n_resamples=199, rng=0),
    "consensus_clusters": lambda X: hcpval.consensus_clusters(X, n_trees=5, rng=0),
    "cluster_stability": lambda X: hcpval.cluster_stability(X, "ward", n_runs=3, rng=0),
    "with workers": lambda X: hcpval.cluster_stability(X, "ward", n_runs=3, rng=0, n_jobs=2),
    "estimator": lambda X: SignificantClustering(null="gaussian", random_state=0).fit(X).result_,
}


class Result(Warned):
    pass


def issued_by(job, *arguments):
    with warnings.catch_warnings(record=True, action="always") as issued:
        return job(*arguments), issued


@pytest.mark.parametrize("route", ROUTES)
def test_a_result_keeps_what_was_issued_at_the_users_line(route):
    job = ROUTES[route]
    result, issued = issued_by(job, TWICE)
    assert WarningKind.REPEATED_ROWS in kinds(result)
    assert list(result.warnings) == [it.message for it in issued]
    assert {(it.filename, it.lineno) for it in issued} == {(__file__, job.__code__.co_firstlineno)}
    for again in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert again.warnings == result.warnings
    with warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning):
        assert job(TWICE).warnings == result.warnings
        assert WarningKind.REPEATED_ROWS not in kinds(job(CLEAN))


@pytest.mark.parametrize(("n_trees", "attribute"), [(1, "estimate_"), (5, "consensus_")])
def test_the_randomized_estimators_result_keeps_its_warnings(n_trees, attribute):
    with pytest.warns(hcpval.AssumptionWarning) as issued:
        model = randomized(TWICE, n_trees=n_trees)
    assert WarningKind.REPEATED_ROWS in kinds(getattr(model, attribute))
    assert {it.filename for it in issued} == {__file__}


def test_a_warning_about_the_input_is_kept_too():
    frame = pd.DataFrame(CLEAN).assign(code=pd.Categorical(np.arange(24) % 5))
    result, _ = issued_by(ROUTES["significant_clusters"], frame)
    assert WarningKind.CATEGORY_CODES in kinds(result)


def test_a_warning_that_python_shows_only_once_is_kept_every_time():
    with warnings.catch_warnings(record=True, action="default") as shown:
        first, second = (ROUTES["merge_pvalues"](TWICE) for _ in range(2))
    assert len(shown) == len(first.warnings) == len(second.warnings) > 0


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_an_outer_result_has_the_inner_warnings_but_not_the_reverse():
    @records_warnings
    def inner():
        warn(WarningKind.UNTESTED, "inner")
        return Result()

    @records_warnings
    def outer():
        warn(WarningKind.UNASSIGNED, "before")
        result = Result()
        result.parts = inner(), inner()
        warn(WarningKind.UNASSIGNED, "after")
        return result

    result = outer()
    assert [it.message for it in result.warnings] == ["before", "inner", "after"]
    assert [kinds(it) for it in result.parts] == [[WarningKind.UNTESTED]] * 2


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_calls_in_different_threads_keep_their_own_warnings():
    both = threading.Barrier(2, timeout=30)

    @records_warnings
    def job(message):
        both.wait()
        warn(WarningKind.UNTESTED, message)
        both.wait()
        return Result()

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(job, "ab"))
    assert [[it.message for it in result.warnings] for result in results] == [["a"], ["b"]]


def test_a_class_can_be_made_an_error_and_leaves_no_trace():
    job = ROUTES["merge_pvalues"]
    with warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning):
        warnings.simplefilter("error", hcpval.ConfoundingWarning)
        job(TWICE)
        warnings.simplefilter("error", hcpval.DependenceWarning)
        with pytest.raises(hcpval.DependenceWarning) as caught:
            job(TWICE)
    assert caught.value.kind is WarningKind.REPEATED_ROWS
    assert job(CLEAN).warnings == ()


@pytest.mark.parametrize("kind", WarningKind)
def test_each_kind_has_a_public_class_and_survives_pickling(kind):
    warning = Alert(kind, "Some text.").as_warning()
    again = pickle.loads(pickle.dumps(warning))
    assert (type(again), again.kind, again.message) == (type(warning), kind, "Some text.")
    assert {again, warning} == {warning}
    assert warning != Alert(kind, "Other text.").as_warning()
    assert isinstance(warning, hcpval.HcpvalWarning)
    assert type(warning) in CLASSES or isinstance(warning, ClusterWarning)
    assert kind.name in WarningKind.__doc__
    assert kind.value == kind.name.lower()


def test_every_public_class_has_a_kind_and_is_caught_by_a_released_filter():
    assert {type(Alert(kind, "").as_warning()) for kind in WarningKind} >= set(CLASSES)
    for category in CLASSES:
        assert issubclass(category, UserWarning)
        assert category is hcpval.HcpvalWarning or issubclass(category, hcpval.AssumptionWarning)
