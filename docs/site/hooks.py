"""Lets MkDocs follow, and so check, the links that leave docs/.

The pages are written to be read in the repository, where `../examples/x.py` is a file. The site
gets a copy of each such file under project/, as text. A link to a file that does not exist is left
as it is, for MkDocs to report.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
DOCS = "docs/"
COPIES = "project/"
TOP_PAGES = ("README.md", "CONTRIBUTING.md")
LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")  # the path of a relative link, without its anchor


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = [*TOP_PAGES, *(DOCS + file.src_uri for file in files.documentation_pages())]
    linked = set(TOP_PAGES)
    for page in pages:
        text = (ROOT / page).read_text(encoding="utf-8")
        linked.update(_target(page, link) for link in LINK.findall(text))
    for path in sorted(linked):
        if not path.startswith((DOCS, "../")) and (ROOT / path).is_file():
            files.append(File.generated(config, _in_site(path), abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    place = page.file.src_uri
    origin = place.removeprefix(COPIES) if place.startswith(COPIES) else DOCS + place

    def relink(link: re.Match[str]) -> str:
        target = _in_site(_target(origin, link[0]))
        if files.get_file_from_path(target) is None:
            return link[0]
        return posixpath.relpath(target, posixpath.dirname(place) or ".")

    return LINK.sub(relink, markdown)


def _target(page: str, link: str) -> str:
    """Both `page` and the result are paths in the repository."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def _in_site(path: str) -> str:
    if path.startswith(DOCS):
        return path.removeprefix(DOCS)
    return COPIES + (path if path in TOP_PAGES else f"{path}.txt")
