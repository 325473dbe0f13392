"""Figures of finished results. The package imports this folder, and so Matplotlib, on first use."""

from ._annotate import annotate_dendrogram
from ._dendrogram import plot_dendrogram
from ._forest import plot_features
from ._heatmap import Heatmap, plot_heatmap
from ._marks import DendrogramAnnotations
from ._split import plot_split
from ._stability import plot_stability

__all__ = [
    "DendrogramAnnotations",
    "Heatmap",
    "annotate_dendrogram",
    "plot_dendrogram",
    "plot_features",
    "plot_heatmap",
    "plot_split",
    "plot_stability",
]
