"""Figures of finished results. Matplotlib is imported only when one is drawn."""

from ._annotate import DendrogramAnnotations, annotate_dendrogram
from ._dendrogram import plot_dendrogram
from ._forest import plot_features
from ._split import plot_split
from ._stability import plot_stability

__all__ = [
    "DendrogramAnnotations",
    "annotate_dendrogram",
    "plot_dendrogram",
    "plot_features",
    "plot_split",
    "plot_stability",
]
