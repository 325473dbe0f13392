"""What would keep a figure out of print, judged on the extents of its drawn text."""

import itertools

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.text import Text


def drawn_texts(figure):
    """Return each text that a draw really puts on the page, with its box."""
    found, draw = {}, Text.draw

    def recording(self, renderer):
        draw(self, renderer)
        if self.get_visible() and self.get_text().strip():
            found[self] = Text.get_window_extent(self, renderer)

    Text.draw = recording
    try:
        figure.canvas.draw()
    finally:
        Text.draw = draw
    return found


def faults(figure, ignored=()):
    """Return a line for each text that is under 7 pt, is cut off, or overlaps another."""
    texts = {it: box for it, box in drawn_texts(figure).items() if it not in ignored}
    page = figure.bbox.padded(0.5)
    found = [f"small: {it.get_text()}" for it in texts if it.get_fontsize() < 7]
    for text, box in texts.items():
        if not (page.contains(box.x0, box.y0) and page.contains(box.x1, box.y1)):
            found.append(f"cut off: {text.get_text()}")
    for (a, first), (b, second) in itertools.combinations(texts.items(), 2):
        if first.padded(-0.25).overlaps(second.padded(-0.25)):
            found.append(f"overlap: {a.get_text()} and {b.get_text()}")
    return found


def crosses_tree(box, ax):
    """Tell whether a box lies over any link that is drawn on the axes."""
    lines = (it for it in ax.collections if isinstance(it, LineCollection))
    paths = (path.transformed(it.get_transform()) for it in lines for path in it.get_paths())
    return bool(np.any([it.intersects_bbox(box, filled=False) for it in paths]))
