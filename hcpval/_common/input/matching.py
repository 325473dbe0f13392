"""Match the rows or the columns of an argument to those of the data. No other module does this.

They are matched by name if both sides have names, and otherwise by position. Names are compared as
text, so AnnData's "5" is 5. The numbers 0 to n - 1, which pandas gives to rows that have no names,
start again whenever a table is rebuilt. So they count as positions beside unrelated names, and are
refused wherever they could mean either.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..report.alerts import counted, listing
from ..report.display import label_texts
from ..types import Ints

#: What `hcpval.to_newick` writes for an apostrophe when the reader is R's ape.
TYPOGRAPHIC_APOSTROPHE = "\N{RIGHT SINGLE QUOTATION MARK}"


class Axis(NamedTuple):
    """The rows, or the columns, of a table."""

    size: int
    names: Sequence[Any] | None = None


def align_rows(given: Axis, wanted: Axis, argument: str) -> Ints:
    """Return the position among the ``given`` rows of each observation of the data."""
    return _align(given, wanted, argument, "row")


def align_columns(given: Axis, wanted: Axis, argument: str) -> Ints:
    """Return the position among the ``given`` columns of each column of the data."""
    return _align(given, wanted, argument, "column")


def align_leaves(leaves: Sequence[str], rows: Axis) -> Ints:
    """Return the observation that each named leaf of a tree stands for.

    Rows with no names go by their numbers, which the tree may count from 0 or, as R does, from 1.
    """
    names = range(rows.size) if rows.names is None else rows.names
    texts, is_numbered = label_texts(names), are_row_numbers(names)
    spellings = [_texts(names), _texts(range(1, rows.size + 1)) if is_numbered else []]
    texts = next((it for it in spellings if set(it) == set(leaves)), texts)
    if not set(leaves) <= set(texts):
        leaves, texts = ([_plain_name(it) for it in side] for side in (leaves, texts))
    has_numbers = all(map(str.isdecimal, leaves))
    if is_numbered and has_numbers:
        remedy = f"The tree has {len(leaves)} leaves, and the data have {rows.size} unnamed rows."
    elif is_numbered:
        remedy = "Pass the data as a DataFrame with the names of the leaves as its index."
    elif set(texts) < set(leaves):
        remedy = "Prune those leaves from the tree."
    else:
        remedy = f"The rows have names such as {texts[0]!r}. Give each leaf the name of one row."
        if has_numbers:
            remedy += " If the leaves are row numbers, pass the data as an array, in that order."
    found = _find(texts, leaves, "X is matched to the leaves of the tree", "row", remedy)
    _find(leaves, texts, "The tree is matched to the data", "leaf", "Give each row one leaf.")
    return found


def _plain_name(name: str) -> str:
    """Undo what writers of Newick text do to spaces and apostrophes."""
    return name.replace("_", " ").replace(TYPOGRAPHIC_APOSTROPHE, "'")


def look_up(keys: Sequence[Any], names: Sequence[Any], argument: str, noun: str = "row") -> Ints:
    """Return the position of each name among keys that are certainly names, as a dict's are."""
    remedy = "Give it the names of the data, or pass an array to match by position."
    return _find(keys, names, f"{argument} is matched to the data", noun, remedy)


def _find(keys: Sequence[Any], names: Sequence[Any], lead: str, noun: str, remedy: str) -> Ints:
    places = {key: position for position, key in enumerate(keys)}
    found = list(map(places.get, names))
    if None in found:
        keys = _texts(keys)
        places = {key: position for position, key in enumerate(keys)}
        found = list(map(places.get, _texts(names)))
    if None in found:
        absent = [repr(name) for name, place in zip(names, found, strict=True) if place is None]
        raise ValueError(f"{lead} by name, but has no {noun} {listing(absent, 5)}. {remedy}")
    if len(places) < len(keys):
        twice = Counter(keys).most_common(1)[0][0]
        raise ValueError(f"{lead} by name, but has the {noun} {twice!r} twice. {remedy}")
    return np.array(found, dtype=np.int64)


def reordering(keys: Sequence[Any] | None, names: Sequence[Any] | None) -> Ints | None:
    """Return the position of each name among the keys, if they differ in nothing but order."""
    if keys is None or names is None:
        return None
    keys, names = _texts(keys), _texts(names)
    if keys == names or not sorted(keys) == sorted(names) == sorted(set(names)):
        return None
    return look_up(keys, names, "X")


def has_all(keys: Sequence[Any], rows: Axis) -> bool:
    """Tell whether the keys hold the name of every row, or its number if it has no name."""
    return set(_texts(rows.names or range(rows.size))) <= set(_texts(keys))


def are_row_numbers(names: Sequence[Any]) -> bool:
    """Tell whether these are the names that pandas or AnnData gives to rows that have none."""
    return all(str(name) == str(position) for position, name in enumerate(names))


def _texts(names: Sequence[Any]) -> list[str]:
    if set(map(type, names)) <= {str, int}:
        return list(map(str, names))
    whole = (int(it) if isinstance(it, float) and it.is_integer() else it for it in names)
    return label_texts(whole)


def _align(given: Axis, wanted: Axis, argument: str, noun: str) -> Ints:
    if given.names is None or wanted.names is None or tuple(given.names) == tuple(wanted.names):
        return _by_position(given, wanted, argument, noun)
    keys, names = _texts(given.names), _texts(wanted.names)
    is_numbered = are_row_numbers(names)
    has_numbering = is_numbered or are_row_numbers(keys)
    if keys == names or (has_numbering and set(keys).isdisjoint(names)):
        return _by_position(given, wanted, argument, noun)
    has_repeats = len(set(names)) < wanted.size
    if all(map(str.isdecimal, keys)):
        if given.size > wanted.size and (is_numbered or (has_numbering and has_repeats)):
            how = "from 0" if is_numbered else "with repeats, as after pandas.concat"
            raise ValueError(
                f"{argument} has {counted(given.size, noun)}, but the data have {wanted.size:,}. "
                f"The data only number their {noun}s {how}, which does not show which of them "
                f"belong together. Pass just the {noun}s that are in the data, in the same order."
            )
        could_be_names = set(names) <= set(keys) and len(set(keys)) == given.size
        could_be_positions = has_numbering or has_repeats
        if noun == "row" and given.size == wanted.size and could_be_names and could_be_positions:
            raise _ambiguity(given.names, wanted.names, argument)
    if noun == "column" and has_repeats:
        raise ValueError(
            f"The columns of {argument} cannot be matched by name, since a name occurs twice in "
            "the data. Pass an array to match them by position."
        )
    return look_up(given.names, wanted.names, argument, noun)


def _by_position(given: Axis, wanted: Axis, argument: str, noun: str) -> Ints:
    if given.size != wanted.size:
        raise ValueError(
            f"{argument} has {counted(given.size, noun)}, but the data have {wanted.size:,}. Pass "
            f"the same {noun}s in the same order, or give both the same names to match them by."
        )
    return np.arange(wanted.size)


def _ambiguity(keys: Sequence[Any], names: Sequence[Any], argument: str) -> ValueError:
    index = "X.index"
    if isinstance(keys[0], str) != isinstance(names[0], str):
        index = "X.index.astype(str)" if isinstance(keys[0], str) else "X.index.astype(int)"
    return ValueError(
        f"{argument} and the data number their rows in different orders, so the numbers could be "
        f"names or positions. If equal numbers mean the same observation, add .loc[{index}] to "
        f"{argument}, where X is the clustered table or an AnnData's obs. If the rows are already "
        "in the same order, as after reset_index or pandas.concat, add .to_numpy()."
    )
