"""Read the tree in a NEXUS file, such as BEAST, MrBayes and R's ape write.

A NEXUS file is a series of commands, each ended by a semicolon and grouped into blocks. The tree is
Newick text in a TREE command. Its leaves may be keys of a TRANSLATE table, or numbers that count
from 1 in the list of TAXLABELS. All other commands are skipped.
"""

import itertools
from collections.abc import Iterator

from .newick import Token, read_tree, rooting_in, tokenize
from .phylogeny import Phylogeny


def is_nexus(text: str) -> bool:
    """Tell whether a text begins as a NEXUS file must."""
    return text.lstrip()[:6].upper() == "#NEXUS"


def read_nexus(text: str) -> Phylogeny:
    """Return the one tree in a NEXUS text, with the full names of its leaves."""
    block, taxa, table, tree = "", [], {}, None
    for command in _commands(text):
        words = [it for it in command if it.kind != "comment"]
        keyword = words[0].text.lower()
        if keyword == "begin":
            block = words[1].text.lower()
        elif keyword == "taxlabels":
            taxa = [it.text for it in words[1:-1]]
        elif block == "trees" and keyword == "translate":
            table = _read_translation(words[1:-1])
        elif block == "trees" and keyword in ("tree", "utree"):
            if tree is not None:
                raise ValueError(
                    "The NEXUS text holds several trees. Pass one, such as their consensus."
                )
            tree = _read_tree_command(text, command, False if keyword == "utree" else None)
    if tree is None:
        raise ValueError("The NEXUS text holds no tree: it has no TREE command in a TREES block.")
    numbered = {str(number): name for number, name in enumerate(taxa, 1)}
    full_names = numbered | {name: name for name in taxa} | table
    return tree._replace(names=[full_names.get(it, it) for it in tree.names])


def _commands(text: str) -> Iterator[list[Token]]:
    """Yield the tokens of each command, up to and including its semicolon."""
    command: list[Token] = []
    for token in itertools.islice(tokenize(text), 1, None):  # The first token is "#NEXUS".
        command.append(token)
        if token.is_mark(";") or token.kind == "end":
            yield command
            command = []


def _read_translation(words: list[Token]) -> dict[str, str]:
    """Return the name for each key. A name may be several words, since ape does not quote them."""
    table = {}
    for is_comma, group in itertools.groupby(words, lambda it: it.is_mark(",")):
        if not is_comma:
            key, *name = group
            if not name or any(it.kind == "mark" for it in name):
                raise ValueError(
                    f"The TRANSLATE table of the NEXUS text has no valid name for {key.text!r}. "
                    "A name that holds punctuation must be in single quotes."
                )
            table[key.text] = " ".join(it.text for it in name)
    return table


def _read_tree_command(text: str, command: list[Token], is_rooted: bool | None) -> Phylogeny:
    start = next((i for i, it in enumerate(command) if it.is_mark("(")), len(command) - 1)
    for token in command[:start]:
        if token.kind == "comment":
            is_rooted = rooting_in(token, is_rooted)
    return read_tree(text, iter(command[start:]))._replace(is_rooted=is_rooted)
