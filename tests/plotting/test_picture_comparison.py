"""The comparison that guards the gallery tells a changed figure from a changed font."""

import matplotlib as mpl
import pytest

import hcpval
from tests.support.cases import blobs, tree
from tests.support.pictures import assert_pictures_match


def save(folder, separation=10, dpi=100, **options):
    folder.mkdir()
    cut = hcpval.estimate_n_clusters(tree(blobs(30, 2, separation)[0]))
    hcpval.plot_dendrogram(cut, **options).ax.figure.savefig(folder / "tree.png", dpi=dpi)
    return folder


def test_another_font_and_resolution_match(tmp_path):
    with mpl.rc_context({"font.family": "DejaVu Serif"}):
        drawn = save(tmp_path / "drawn", dpi=70)
    assert_pictures_match(drawn, save(tmp_path / "published"))


@pytest.mark.parametrize("change", [{"separation": 0}, {"orientation": "bottom"}])
def test_another_tree_does_not(tmp_path, change):
    with pytest.raises(AssertionError, match="differs from the published picture"):
        assert_pictures_match(save(tmp_path / "drawn", **change), save(tmp_path / "published"))
