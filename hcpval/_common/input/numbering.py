"""Check a match by name in which the names are only the row numbers that pandas gives by default.

Such numbers start again from 0 whenever a table is rebuilt, so equal numbers in two tables need not
mean the same observation. In each check, ``keys`` is the index of the argument that is looked up,
and ``names`` is the index of the data.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..report.alerts import Kind, warn


def are_row_numbers(names: Sequence[Any]) -> bool:
    """Tell whether these are the names that pandas or AnnData gives to rows that have none."""
    return all(str(name) == str(position) for position, name in enumerate(names))


def check_repeated_numbers(keys: Sequence[Any], names: Sequence[Any], argument: str) -> None:
    """Refuse, or warn of, looking up repeated numbers in a table that has one row for each.

    After ``pandas.concat``, the names run from 0 once for each table, so such a look-up would give
    every table the values of the first. If the names have gaps, they may instead be those of a
    sample with replacement, for which the look-up is right.
    """
    distinct = set(names)
    has_one_each = len(names) == len(keys) == len(set(keys)) > len(distinct)
    if not (has_one_each and all(isinstance(it, int | np.integer) for it in keys)):
        return
    message = (
        f"{argument} is matched to the data by name, but its rows are numbered, and the data have "
        f"the name {Counter(names).most_common(1)[0][0]!r} twice. If its rows are already in the "
        "order of the data, as after stacking tables, pass an array. If the data were drawn from "
        "its rows, select those first with .loc[data.index]."
    )
    if distinct == set(range(len(distinct))):
        raise ValueError(message)
    if distinct <= set(keys):
        warn(Kind.ROW_ORDER, message)


def check_renumbered_data(keys: Sequence[Any], names: Sequence[Any], argument: str) -> None:
    """Check a look-up for data that only number their rows, and may have lost earlier numbers.

    It refuses to take the first rows of a longer table that is only numbered too, and warns if a
    table is put back in the order of its row numbers.
    """
    if not are_row_numbers(names):
        return
    if len(keys) > len(names) and are_row_numbers(keys):
        raise ValueError(
            f"{argument} has {len(keys):,} rows, but the data have {len(names):,}. Both only "
            "number their rows from 0, which does not show which of them belong together. Pass "
            "just the rows of the observations in the data, in the same order."
        )
    if len(keys) != len(names) or are_row_numbers(keys):
        return
    if set(map(str, keys)) == set(map(str, names)):
        warn(
            Kind.ROW_ORDER,
            f"{argument} was sorted by its index to match the data, whose rows are only numbered "
            "from 0. That is wrong if the data were rebuilt from a sorted or shuffled table, and "
            "you should then pass an array, which is matched by position. If it is right, "
            ".sort_index() avoids this warning.",
        )
