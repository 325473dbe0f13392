"""Continuous colour scales: their limits, their centre, and the ticks of their colour bars."""

from typing import Any, NamedTuple, cast

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.dates import DateFormatter
from matplotlib.ticker import MaxNLocator
from scipy.spatial.distance import cdist

from .._common.scalars import is_real, unwrap
from .._common.types import Floats
from ._style import keep_plain, make_plain

#: The automatic limits leave out this share of the values at each end, or outliers would set them.
_CLIPPED = 0.01
#: The labels of all ticks on a colour bar or a short axis may have this many characters.
_MOST_CHARACTERS = 18
#: The diverging colour maps of Matplotlib and seaborn, whose middle colour stands for the centre.
_DIVERGING = {"PiYG", "PRGn", "BrBG", "PuOr", "RdGy", "RdBu", "RdYlBu", "RdYlGn", "Spectral", "bwr"}
_DIVERGING |= {"coolwarm", "seismic", "berlin", "managua", "vanimo", "vlag", "icefire"}
#: Missing cells get the first of these colours that is this far from the whole scale, in RGB.
_FOR_MISSING, _DISTINCT = ("#777777", "black", "#E7298A", "#00A651"), 0.25


class Scale(NamedTuple):
    """A linear map from values to colours, and what its colour bar says."""

    cmap: Any
    low: float
    high: float
    ticks: dict[float, str]
    extend: str = "neither"  # the ends beyond which there are values

    def draw_bar(
        self, panel: Any, label: str, size: float, image: Any = None, **place: Any
    ) -> None:
        """Draw the colour bar, of an ``image`` if it has one."""
        image = image or ScalarMappable(Normalize(self.low, self.high), self.cmap)
        bar = panel.colorbar(image, extend=self.extend, **place)
        bar.set_ticks(list(self.ticks), labels=list(self.ticks.values()))
        bar.minorticks_off()
        bar.outline.set_linewidth(0.5)
        bar.ax.tick_params(labelsize=size, length=2, width=0.5, pad=1.5, direction="out")
        axis = bar.ax.xaxis if bar.orientation == "horizontal" else bar.ax.yaxis
        keep_plain(axis)
        make_plain(axis.set_label_text(label, fontsize=size))
        axis.labelpad = 2


def _missing_colour(cmap: Any) -> Any:
    """Return a colour map's own colour for missing values, or else one that is not on its scale."""
    if cmap.get_bad()[3] > 0:
        return cmap.get_bad()
    shades, choices = cmap(np.linspace(0, 1, 64))[:, :3], to_rgba_array(_FOR_MISSING)
    distances = cdist(choices[:, :3], shades).min(axis=1)
    return choices[distances.clip(max=_DISTINCT).argmax()]


def number_ticks(low: float, high: float, n_intervals: int = 4) -> dict[float, str]:
    """Return round numbers in a range, with as many digits as it takes to write them truly."""
    locator, slack = MaxNLocator(n_intervals, steps=[1, 2, 5, 10]), 1e-9 * (high - low)
    ticks = [
        float(it) for it in locator.tick_values(low, high) if low - slack <= it <= high + slack
    ]
    ticks = [0.0 if abs(it) <= slack else it for it in ticks] if low < high else [low]
    digits = next(
        (d for d in range(6, 17) if all(abs(float(f"{it:.{d}g}") - it) <= slack for it in ticks)),
        17,
    )
    texts = {it: f"{it:.{digits}g}".replace("-", "−") for it in ticks}
    if sum(len(it) + 1 for it in texts.values()) > _MOST_CHARACTERS:  # only the ends have space
        return {it: texts[it] for it in (ticks[0], ticks[-1])}
    return texts


def date_ticks(low: float, high: float) -> dict[float, str]:
    """Return the two ends of a range of Matplotlib's date numbers, written as dates."""
    form = "%Y-%m-%d" if high - low >= 3 else "%Y-%m-%d\n%H:%M:%S"
    write = cast(Any, DateFormatter)(form, tz="UTC", usetex=False)
    return {it: write(it) for it in (low, high)}


def choose_scale(values: Floats, cmap: Any, vmin: Any, vmax: Any, center: Any) -> Scale:
    """Return the scale of a heat map, given any of its limits and its centre."""
    vmin, vmax, center = map(unwrap, (vmin, vmax, center))
    for name, value in (("vmin", vmin), ("vmax", vmax), ("center", center)):
        if not (value is None or is_real(value)):
            raise ValueError(f"{name} must be a finite number or None, got {value!r}.")
    finite = values[np.isfinite(values)]
    least, most = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    low, high = np.quantile(finite, [_CLIPPED, 1 - _CLIPPED]) if finite.size else (least, most)
    if low == high:  # as in a sparse table
        low, high = least, most
    has_both_signs = low < 0 < high
    if has_both_signs or center is not None:
        middle = center or 0.0
        reach = max(middle - low, high - middle)
        low, high = middle - reach, middle + reach
    # A limit that is given beyond the automatic one opposite moves that out to the extreme value.
    high = vmax if vmax is not None else most if vmin is not None and vmin >= high else high
    low = vmin if vmin is not None else least if vmax is not None and vmax <= low else low
    if low > high:
        raise ValueError(
            f"The colour scale would run from vmin={low:g} down to vmax={high:g}, for values from "
            f"{least:g} to {most:g}. Pass a vmin that is below vmax."
        )
    if cmap is None:
        cmap = "RdBu_r" if has_both_signs or center is not None else "viridis"
    colours = mpl.colormaps.get_cmap(cmap)
    missing = _missing_colour(colours)
    spans_zero = has_both_signs or low < 0 < high
    if center is None and spans_zero and colours.name.removesuffix("_r") in _DIVERGING:
        center = 0.0
    if center is not None and center - low != high - center:
        # Only a part of the map is used, so that equal distances from the centre look equal.
        reach = max(center - low, high - center)
        shares = 0.5 + (np.linspace(low, high, 1024) - center) / (2 * reach)
        colours = mpl.colors.ListedColormap(colours(shares), colours.name)
    ends = {(True, True): "both", (True, False): "min", (False, True): "max"}
    extend = ends.get((bool((values < low).any()), bool((values > high).any())), "neither")
    colours = colours.with_extremes(bad=missing)
    return Scale(colours, float(low), float(high), number_ticks(low, high), extend)
