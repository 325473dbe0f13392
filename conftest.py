"""Settings for the tests and the docstring examples."""

import gc
import os

import hypothesis
import matplotlib
import pytest
from numba.core.dispatcher import Dispatcher

from tests.support.compiling import one_at_a_time

matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
)
hypothesis.settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--redraw",
        action="store_true",
        help="with -m examples, replace the pictures of the gallery and the manual",
    )


def pytest_configure(config):
    if hasattr(config, "workerinput") and hasattr(config, "cache"):
        Dispatcher.compile = one_at_a_time(Dispatcher.compile, config.cache.mkdir("compiling"))
    if config.getoption("numprocesses", None):  # the workers, which inherit this, fill the cores
        os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1"))


def pytest_collection_finish():
    gc.freeze()  # Each full collection would otherwise walk every imported module and every test.


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
