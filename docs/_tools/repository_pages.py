"""A Sphinx extension that lets the pages stay plain Markdown, as the repository shows them.

It does three things that would otherwise need directives in the pages:

- The README, the changelog and the gallery, which lie outside ``docs``, become pages of the site.
- Each section of the gallery shows the script that its heading links to.
- A page such as ``guide.md`` becomes the parent of the pages in the folder ``guide``, in the order
  in which it links to them.
"""

import os
import re
from pathlib import Path

from sphinx.application import Sphinx

DOCS = Path(__file__).parents[1].resolve()
ROOT = DOCS.parent
GALLERY = ROOT / "gallery" / "README.md"
#: The page of the site that shows each file from outside ``docs``.
PAGE_SHOWING = {
    ROOT / "README.md": DOCS / "index.md",
    ROOT / "CHANGELOG.md": DOCS / "generated" / "changelog.md",
    GALLERY: DOCS / "generated" / "gallery.md",
}
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+")


def with_site_links(text: str, source: Path, page: Path) -> str:
    """Return the text of `source`, with its relative links made to work from `page`."""

    def moved(link: re.Match[str]) -> str:
        target = (source.parent / link.group()).resolve()
        return Path(os.path.relpath(PAGE_SHOWING.get(target, target), page.parent)).as_posix()

    return RELATIVE_LINK.sub(moved, text)


def with_scripts(gallery: str) -> str:
    """Return the gallery, with each script at the end of the section that links to it."""

    def shown(section: re.Match[str]) -> str:
        title, script, body = section.groups()
        code = (GALLERY.parent / script).read_text(encoding="utf-8")
        return f"## {title}\n{body}\n```python\n{code}```\n\nDownload [{script}]({script}).\n\n"

    section = r"^## \[([^\n]*)\]\((\w+\.py)\)\n(.*?)(?=^## |\Z)"
    return re.sub(section, shown, gallery, flags=re.MULTILINE | re.DOTALL)


def hidden_contents(pages: list[str]) -> str:
    """Return the directive that puts the given pages under the present one."""
    return "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def write_outside_pages(app: Sphinx) -> None:
    for source, page in PAGE_SHOWING.items():
        if page.parent.name == "generated":
            text = source.read_text(encoding="utf-8")
            if source == GALLERY:
                text = with_scripts(text)
            page.parent.mkdir(exist_ok=True)
            page.write_text(with_site_links(text, source, page), encoding="utf-8")


def prepare_page(app: Sphinx, name: str, content: list[str]) -> None:
    if name.startswith("generated/"):
        return
    page = DOCS / f"{name}.md"
    text = with_site_links(content[0], page, page)
    if name == "index":
        readme = ROOT / "README.md"
        app.env.note_dependency(readme)
        text = with_site_links(readme.read_text(encoding="utf-8"), readme, page) + "\n" + text
    children = list(dict.fromkeys(re.findall(rf"\]\(({name}/[\w-]+)\.md\)", text)))
    if children:
        text += hidden_contents(children)
    content[0] = text


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_outside_pages)
    app.connect("source-read", prepare_page)
    return {"parallel_read_safe": True}
