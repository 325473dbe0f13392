"""A Sphinx extension that gives every public name a page, made from its docstring.

The pages are placed under ``api.md``. Wherever another page writes a public name as code, the name
becomes a link to its page.
"""

import enum
import inspect

from docutils import nodes
from public_names import public_members, public_objects
from repository_pages import DOCS, hidden_contents
from sphinx import addnodes
from sphinx.application import Sphinx

OBJECTS = public_objects()
FULL_NAMES = {name.rpartition(".")[2]: name for name in OBJECTS}


def page_text(name: str, value: object) -> str:
    """Return the reStructuredText of the page of one public function or class."""
    module, _, title = name.rpartition(".")
    shown = name.removeprefix("hcpval.")
    heading = f"{shown}\n{'=' * len(shown)}\n\n.. currentmodule:: {module}\n\n"
    if not inspect.isclass(value):
        return f"{heading}.. autofunction:: {title}\n"
    # Users construct only the estimators, so the other classes show no arguments.
    text = f"{heading}.. autoclass:: {title}{'' if hasattr(value, 'fit') else '()'}\n"
    if issubclass(value, enum.Enum):
        return text + "   :members:\n   :undoc-members:\n   :member-order: bysource\n"
    if issubclass(value, Warning):
        text += "   :show-inheritance:\n"
    members = [it for it, member in public_members(value).items() if member.__doc__]
    if members:
        text += f"   :members: {', '.join(members)}\n"
    return text


def write_pages(app: Sphinx) -> None:
    folder = DOCS / "generated"
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.rst"):
        old.unlink()
    for name, value in OBJECTS.items():
        (folder / f"{name}.rst").write_text(page_text(name, value), encoding="utf-8")


def list_pages(app: Sphinx, name: str, content: list[str]) -> None:
    """Put the pages under ``api.md``, with the functions first and the submodules last."""
    if name == "api":
        names = sorted(OBJECTS, key=lambda it: (it.count("."), inspect.isclass(OBJECTS[it]), it))
        content[0] += hidden_contents([f"generated/{it}" for it in names])


def link_names(app: Sphinx, document: nodes.document) -> None:
    """Turn each public name that is written as code into a link."""
    not_linked = (nodes.reference, nodes.title, addnodes.pending_xref)
    for code in list(document.findall(nodes.literal)):
        target = FULL_NAMES.get(code.astext())
        if target and not isinstance(code.parent, not_linked):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            code.replace_self(link)
            link.append(code)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages, priority=600)
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
