"""Every script of the gallery and every snippet of the manual runs, and gives what is shown.

The tests that run examples are a step of their own: ``python -m pytest -m examples``. Adding
``--redraw`` replaces the pictures of the gallery and the manual by those that are drawn now, and
``-k quickstart`` chooses one. The paper's pictures need each experiment's full size, so run those
scripts themselves, in gallery/paper/pictures.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
import pytest

import hcpval
import hcpval.estimator
import hcpval.testing
from hcpval import WarningKind
from tests.support.pictures import LOOSE, assert_pictures_match

ROOT = Path(__file__).parents[1]
DOCS, GALLERY = ROOT / "docs", ROOT / "gallery"
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    GALLERY / "README.md",
    *(page for page in sorted(DOCS.rglob("*.md")) if page.parent.name != "generated"),
]
SCRIPTS = sorted(GALLERY.glob("*.py"))
EXPERIMENTS = [it for it in sorted(GALLERY.glob("paper/*.py")) if 'save("' in it.read_text("utf-8")]
SNIPPET = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
#: The warnings that an example gives on purpose, by the name of its file.
EXPECTED_WARNINGS = {
    "correlated_features.py": {WarningKind.COVARIANCE_MISFIT},
    "penguins.py": {WarningKind.COVARIANCE_MISFIT},
}


def named(paths):
    return [pytest.param(path, id=path.relative_to(ROOT).as_posix()) for path in paths]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in an empty folder, with Matplotlib's own style in place of the developer's."""
    monkeypatch.chdir(tmp_path)
    with matplotlib.style.context("default"):
        yield tmp_path


@pytest.fixture
def check_pictures(pytestconfig):
    """Return a function that compares pictures with the published ones, or replaces those."""

    def check(pictures, published):
        for picture in pictures if pytestconfig.getoption("redraw") else ():
            shutil.copy(picture, published)
        assert_pictures_match(pictures, published)

    return check


@contextmanager
def only_expected_warnings(example):
    """Fail if the example gives a warning of hcpval's that is not listed for it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("ignore", module="scanpy")
        warnings.simplefilter("always", hcpval.HcpvalWarning)
        yield
    ours = [it.message for it in caught if isinstance(it.message, hcpval.HcpvalWarning)]
    expected = EXPECTED_WARNINGS.get(example.name, set())
    assert [str(it) for it in ours if it.kind not in expected] == []


@pytest.mark.slow
@pytest.mark.examples
@pytest.mark.parametrize("script", named(SCRIPTS))
def test_a_gallery_script_draws_the_published_picture(script, folder, check_pictures):
    with only_expected_warnings(script):
        runpy.run_path(str(script))
    check_pictures([*folder.glob("*.png")], GALLERY / "pictures")


def test_the_gallery_shows_every_script_and_picture():
    page = (GALLERY / "README.md").read_text("utf-8")
    files = [*SCRIPTS, *GALLERY.glob("pictures/*.png")]
    assert [it.name for it in files if f"]({it.relative_to(GALLERY).as_posix()})" not in page] == []


@pytest.mark.slow
@pytest.mark.examples
@pytest.mark.parametrize("script", named(EXPERIMENTS))
def test_the_papers_experiments_run_at_a_reduced_size(script, folder, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script), "--quick"])
    with warnings.catch_warnings(action="default"):  # as when a user runs the script
        runpy.run_path(str(script))
    assert_pictures_match([*folder.glob("*.png")], GALLERY / "paper" / "pictures", LOOSE)


@pytest.mark.slow
@pytest.mark.examples
@pytest.mark.parametrize("page", named(it for it in PAGES if SNIPPET.search(it.read_text("utf-8"))))
def test_the_snippets_of_a_page_give_what_it_shows(page, folder, check_pictures, capsys):
    text, namespace = page.read_text("utf-8"), {}
    with only_expected_warnings(page):
        for code, shown in SNIPPET.findall(text):
            exec(code, namespace)
            assert capsys.readouterr().out == shown
    if pictures := [it for it in folder.glob("*.png") if f"pictures/{it.name})" in text]:
        check_pictures(pictures, DOCS / "pictures")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    titles = (re.sub(r"\]\(.*?\)", "", it).lower() for it in headings)
    return [re.sub(r"[^\w -]", "", it).replace(" ", "-") for it in titles]


@pytest.mark.parametrize("page", named(PAGES))
def test_the_links_of_a_page_work_in_the_repository(page):
    for link, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / link if link else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.slow
@pytest.mark.examples
def test_the_hypothesis_example_passes_in_an_empty_project_with_nothing_compiled(tmp_path):
    page = (DOCS / "guide" / "programming.md").read_text("utf-8")
    (code,) = (code for code, _ in SNIPPET.findall(page) if "@given" in code)
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    env = {key: value for key, value in os.environ.items() if key != "CI"}  # which relaxes checks
    env |= {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(Path(hcpval.__file__).parents[1])}
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, env=env, check=True)


def test_the_api_reference_has_every_public_name():
    names = [*hcpval.__all__, *hcpval.estimator.__all__, *hcpval.testing.__all__]
    page = (DOCS / "api.md").read_text("utf-8")
    assert [name for name in names if f"| `{name}` |" not in page] == []

    documented = runpy.run_path(str(DOCS / "_tools" / "public_names.py"))["public_objects"]()
    assert sorted(name.rpartition(".")[2] for name in documented) == sorted(names)


def test_the_documents_name_the_present_version():
    assert f"\nversion: {hcpval.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {hcpval.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
    paragraphs = (DOCS / "guide" / "reporting.md").read_text("utf-8")
    assert set(re.findall(r"hcpval (\d+\.\d+\.\d+)", paragraphs)) == {hcpval.__version__}
