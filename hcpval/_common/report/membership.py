"""Who is in which cluster, by name."""

from typing import Any

from ..types import Ints
from .display import make_frame


class Labelled:
    """A result that puts each observation in a cluster."""

    labels: Ints

    def _names(self) -> tuple[tuple[Any, ...] | None, Any]:
        """Return the observations' labels and their pandas index, or None for either."""
        raise NotImplementedError

    def _row_index(self) -> Any:
        names, index = self._names()
        if index is None:
            return None if names is None else list(names)
        return index.copy()

    def cluster_members(self) -> dict[int, list[Any]]:
        """Return the members of each cluster, by name.

        Returns
        -------
        dict of int to list
            For each label, the index labels of its observations, or their row numbers if the
            data had no index. Stragglers, if any, are under -1.

        Examples
        --------
        >>> import hcpval, pandas as pd
        >>> X = pd.DataFrame([0, 1, 50, 51], index=list("abcd"))
        >>> hcpval.cluster_stability(X, n_clusters=2, rng=0).cluster_members()
        {0: ['a', 'b'], 1: ['c', 'd']}
        """
        labels = self.labels.tolist()
        members: dict[int, list[Any]] = {label: [] for label in sorted(set(labels))}
        for name, label in zip(self._names()[0] or range(len(labels)), labels, strict=True):
            members[label].append(name)
        return members

    def to_series(self) -> Any:
        """Return the labels as a pandas Series, on the index of the data.

        Returns
        -------
        pandas.Series
            Named "cluster".

        Examples
        --------
        >>> import hcpval, pandas as pd
        >>> X = pd.DataFrame([0, 1, 50, 51], index=list("abcd"))
        >>> hcpval.cluster_stability(X, n_clusters=2, rng=0).to_series().to_dict()
        {'a': 0, 'b': 0, 'c': 1, 'd': 1}
        """
        return make_frame({"cluster": self.labels}, self._row_index(), "to_series()")["cluster"]
