"""The comparison that guards the gallery tells a changed figure from another rendering of it."""

from pathlib import Path

import pytest
from PIL import Image, ImageOps

import hcpval
from tests.support.cases import blobs, tree
from tests.support.pictures import LOOSE, TOLERANCE, assert_pictures_match

GALLERY = Path(__file__).parents[2] / "gallery"


def save(folder, separation=10, dpi=100, **options):
    folder.mkdir()
    cut = hcpval.estimate_n_clusters(tree(blobs(30, 2, separation)[0]))
    hcpval.plot_dendrogram(cut, **options).ax.figure.savefig(folder / "tree.png", dpi=dpi)
    return folder / "tree.png"


def test_another_resolution_matches(tmp_path):
    assert_pictures_match([save(tmp_path / "drawn", dpi=70)], save(tmp_path / "published").parent)


@pytest.mark.parametrize("change", [{"separation": 0}, {"orientation": "bottom"}])
def test_another_tree_does_not(tmp_path, change):
    drawn, published = save(tmp_path / "drawn", **change), save(tmp_path / "published")
    with pytest.raises(AssertionError, match=r"differs from the published picture|mirror image"):
        assert_pictures_match([drawn], published.parent)


@pytest.mark.parametrize("mirror", [ImageOps.mirror, ImageOps.flip])
@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("pictures/quickstart.png", TOLERANCE), ("paper/pictures/power.png", LOOSE)],
)
def test_a_mirror_image_does_not(tmp_path, name, tolerance, mirror):
    original = GALLERY / name
    with Image.open(original) as image:
        mirror(image).save(tmp_path / original.name)
    with pytest.raises(AssertionError, match="is a mirror image"):
        assert_pictures_match([tmp_path / original.name], original.parent, tolerance)
