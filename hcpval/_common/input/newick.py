"""Read Newick text, in one pass and without recursion, so that a tree may be of any depth.

`tokenize` splits the text into punctuation, words and comments, and `read_tree` builds a tree from
those tokens. The rules are the format's usual ones:

- White space and comments may stand between any two tokens. Comments are in square brackets, and
  may be nested. A comment inside a word is dropped, and does not end the word.
- A quote opens a quoted name only at the start of a word, since R's ape writes ``Cote_d'Ivoire``
  as it is. Inside a quoted name, two quotes stand for one. Double quotes around a whole name, as
  BEAST 2 writes them, are quotes too.
- Underscores are kept, and the labels of inner nodes are ignored.
- The outermost parentheses may be left out, as Biopython allows.
"""

import math
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple, NoReturn

from .phylogeny import Phylogeny

_TOKEN = re.compile(
    r"\s*+(?:(?P<mark>[(),:;])|'(?P<quoted>(?:[^']|'')*+)'|(?P<comment>\[)"
    r'|"(?P<doubly>[^"\n]*+)"(?![^\s()\[\],:;])'
    r"|(?P<word>[^\s()\[\],:;'][^\s()\[\],:;]*)|(?P<stray>.))"
)
_REST_OF_WORD = re.compile(r"[^\s()\[\],:;]*")
_BRACKET = re.compile(r"[\[\]]")
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?")


class Token(NamedTuple):
    """A piece of Newick or NEXUS text."""

    kind: Literal["mark", "word", "quoted", "comment", "end"]
    text: str  # without its quotes or brackets
    position: int

    def is_mark(self, marks: str) -> bool:
        """Tell whether this is one of the given punctuation marks."""
        return self.kind == "mark" and self.text in marks


def refuse(text: str, position: int, fault: str) -> NoReturn:
    """Raise the error for a fault at a position of the text."""
    line = text.count("\n", 0, position) + 1
    column = position - text.rfind("\n", 0, position)
    near = text[max(position - 20, 0) : position + 20].strip()
    raise ValueError(
        f"The tree is not valid Newick text: {fault}, at line {line}, column {column}, near "
        f"{near!r}."
    )


def _end_of_comment(text: str, start: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    refuse(text, start, "a quote or a bracket is not closed")


def tokenize(text: str) -> Iterator[Token]:
    """Yield the tokens of a text, and then one of the kind "end"."""
    position = 0
    while match := _TOKEN.match(text, position):
        kind, position = match.lastgroup or "", match.end()
        start = match.start(kind)
        if kind == "mark":
            yield Token("mark", match[kind], start)
        elif kind == "quoted":
            yield Token("quoted", match[kind].replace("''", "'"), start - 1)
        elif kind == "doubly":
            yield Token("quoted", match[kind], start - 1)
        elif kind == "comment":
            position = _end_of_comment(text, start)
            yield Token("comment", text[start + 1 : position - 1], start)
        elif kind == "word":
            word, comments = match[kind], []
            while text.startswith("[", position):
                end = _end_of_comment(text, position)
                comments.append(Token("comment", text[position + 1 : end - 1], position))
                rest = _REST_OF_WORD.match(text, end)
                assert rest is not None
                word, position = word + rest[0], rest.end()
            yield Token("word", word, start)
            yield from comments
        else:
            fault = "is not closed" if match[kind] == "'" else "is closed but was never opened"
            refuse(text, start, f"a quote or a bracket {fault}")
    yield Token("end", "", len(text))


def read_newick(text: str) -> Phylogeny:
    """Return the one tree in a Newick text. Its final semicolon may be missing."""
    tokens = tokenize(text)
    tree = read_tree(text, tokens)
    for token in tokens:
        if token.kind not in ("comment", "end"):
            fault = "it goes on after a semicolon, as if it held several trees. Pass one of them"
            refuse(text, token.position, fault)
    return tree


def is_unrooted_mark(token: Token) -> bool:
    """Tell whether a token is the comment ``[&U]``."""
    return token.kind == "comment" and token.text.strip().upper() == "&U"


def read_tree(text: str, tokens: Iterator[Token]) -> Phylogeny:
    """Return the tree that ``tokens`` spell up to the next semicolon. ``text`` is for errors."""
    # Node 0 stands for a pair of parentheses around the whole text, in case those were left out.
    parents, lengths, names = [-1, 0], [math.nan, math.nan], ["", ""]
    node, is_unrooted = 1, False
    # A node is written as its children, its label, a colon and its length, each of them optional.
    seen: Literal["nothing", "children", "label", "colon", "length"] = "nothing"
    for token in tokens:
        if token.kind == "comment":
            is_unrooted |= len(parents) == 2 and is_unrooted_mark(token)
        elif seen == "colon":
            lengths[node], seen = _read_length(text, token), "length"
        elif token.kind in ("word", "quoted"):
            if seen not in ("nothing", "children"):
                refuse(text, token.position, _why_no_name_fits(text, token, seen))
            names[node], seen = token.text if seen == "nothing" else "", "label"
        elif token.is_mark(":"):
            if seen == "length":
                refuse(text, token.position, "a branch has two lengths")
            seen = "colon"
        elif token.is_mark("(,"):
            if token.text == "(" and seen != "nothing":
                refuse(text, token.position, "a comma is missing")
            parents.append(node if token.text == "(" else parents[node])
            lengths.append(math.nan)
            names.append("")
            node, seen = len(parents) - 1, "nothing"
        elif token.is_mark(")"):
            if parents[node] == 0:
                refuse(text, token.position, "a parenthesis is closed but was never opened")
            node, seen = parents[node], "children"
        elif parents[node] != 0:
            refuse(text, token.position, "a parenthesis is not closed")
        else:
            break
    if parents.count(0) > 1:
        return Phylogeny(parents, lengths, names, is_unrooted)
    return Phylogeny([it - 1 for it in parents[1:]], lengths[1:], names[1:], is_unrooted)


def _read_length(text: str, token: Token) -> float:
    if token.kind != "word" or not _NUMBER.fullmatch(token.text):
        refuse(text, token.position, "a branch length is not a number")
    length = float(token.text)
    if math.isinf(length):
        refuse(text, token.position, "a branch length is too large for a float")
    return length


def _why_no_name_fits(text: str, token: Token, seen: str) -> str:
    if seen == "length":
        return "a comma is missing after a branch length"
    if text[token.position - 1] == "'":
        return "a name goes on after its closing quote (write a quote inside a name as '')"
    return "a name with a space in it is not quoted"
