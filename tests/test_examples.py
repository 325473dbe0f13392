"""Every script of the gallery and every Python snippet of the manual runs."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import hcpval

#: What the examples show on purpose, or meet in the paper's settings.
EXPECTED = "The F test assumes", "The data have several scales", "In . of 100 runs"
pytestmark = [
    pytest.mark.filterwarnings("ignore:::scanpy"),
    pytest.mark.slow,
    *(pytest.mark.filterwarnings(f"ignore:.*{it}") for it in EXPECTED),
]

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "gallery" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXPERIMENTS = [it for it in sorted(ROOT.glob("gallery/paper/*.py")) if 'save("' in it.read_text()]


def named(paths):
    return [pytest.param(path, id=str(path.relative_to(ROOT))) for path in paths]


def assert_pictures_match(folder, published):
    """Each picture saved must have content, and be among those that the docs show."""
    pictures = list(folder.glob("*.png"))
    assert pictures
    for picture in pictures:
        assert plt.imread(picture).std() > 0.05
        assert (published / picture.name).exists()


@pytest.mark.parametrize("script", named(sorted(ROOT.glob("gallery/*.py"))))
def test_gallery(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))
    assert_pictures_match(tmp_path, ROOT / "gallery" / "pictures")


@pytest.mark.parametrize("script", named(EXPERIMENTS))
def test_the_papers_experiments_at_a_reduced_size(script, tmp_path):
    env = os.environ | {"MPLBACKEND": "Agg", "PYTHONPATH": str(Path(hcpval.__file__).parents[1])}
    subprocess.run([sys.executable, script, "--quick"], cwd=tmp_path, env=env, check=True)
    assert_pictures_match(tmp_path, ROOT / "gallery" / "paper" / "pictures")


@pytest.mark.parametrize("page", named(PAGES))
def test_snippets_print_what_is_shown_and_links_resolve(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {}
    for code, shown in re.findall(
        r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL
    ):
        exec(code, namespace)
        assert capsys.readouterr().out == shown
    for link, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)", text):
        target = page.parent / link if link else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    titles = (re.sub(r"\]\(.*?\)", "", it).lower() for it in headings)
    return [re.sub(r"[^\w -]", "", it).replace(" ", "-") for it in titles]


def test_the_hypothesis_example_passes_in_an_empty_project_with_nothing_compiled(tmp_path):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    (code,) = (it for it in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "@given" in it)
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    env = {key: value for key, value in os.environ.items() if key != "CI"}  # which relaxes checks
    env |= {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(Path(hcpval.__file__).parents[1])}
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, env=env, check=True)


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in hcpval.__all__ if f"`{name}" not in page] == []
