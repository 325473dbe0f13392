"""Compare freshly drawn pictures with the published ones.

Matplotlib's versions move text and axes by a few pixels, so no two renderings are equal.
Both pictures are therefore cropped to their content and blurred until letters vanish. What is left
is where the ink lies and which colours it has: a tree's shape, a heat map's blocks, a curve. A
changed digit in a label is not noticed here; the tests of the figures check their text.
"""

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

#: Pictures are compared at this many pixels a side, after a blur of this standard deviation.
_SIDE, _BLUR = 96, 3.0
#: The largest `difference` that counts as a match. In the gallery, another version of Matplotlib
#: gives at most 0.15, a mirror image at least 0.38, and another picture 0.68.
TOLERANCE = 0.2
#: The same for a simulation with few repetitions. The paper's experiments then differ from their
#: published pictures by at most 0.68, and from any other experiment's by more than 1.
LOOSE = 0.85


def _ink(path):
    """Return how much of each primary colour a picture absorbs, blurred, and its aspect ratio."""
    with Image.open(path) as image:
        ink = 255 - np.asarray(image.convert("RGB"))
    rows, columns = (np.flatnonzero(ink.any(axis=(other, 2))) for other in (1, 0))
    assert rows.size, f"{path.name} is blank"
    content = Image.fromarray(ink[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1])
    small = np.asarray(content.resize((_SIDE, _SIDE), Image.Resampling.BOX), dtype=float)
    return gaussian_filter(small, (_BLUR, _BLUR, 0)), ink.shape[1] / ink.shape[0]


def difference(drawn, published, flipped_axes=()):
    """Return the distance between two pictures, as a share of the contrast within them."""
    (first, aspect), (second, other_aspect) = _ink(drawn), _ink(published)
    first = np.flip(first, flipped_axes)
    contrast = np.hypot(*(np.linalg.norm(it - it.mean()) for it in (first, second)))
    return np.linalg.norm(first - second) / contrast + abs(np.log(aspect / other_aspect))


def assert_pictures_match(pictures, published, tolerance=TOLERANCE):
    """Each picture must look like the one of the same name in the folder ``published``."""
    assert pictures, "No picture was saved."
    for picture in pictures:
        original = published / picture.name
        assert original.exists(), f"{picture.name} is not in {published}."
        found = difference(picture, original)
        mirrored = min(difference(picture, original, axis) for axis in (0, 1))
        assert not mirrored < min(found, tolerance), f"{picture.name} is a mirror image."
        assert found <= tolerance, (
            f"{picture.name} differs from the published picture by {found:.2f}, where {tolerance} "
            "is allowed. If the change is intended, redraw it as tests/test_examples.py describes."
        )
