"""A Sphinx extension that fills in the two pages which GitHub shows only in outline.

The front page is the README, and its tables of pages are the site's contents. The reference gains
the docstring of each name that its tables list.
"""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

from pygments.lexers.python import PythonLexer
from sphinx.application import Sphinx
from sphinx.util import logging

import drawsweep

_README = Path(__file__).parents[2] / "README.md"
_LISTED_NAME = re.compile(r"^\| `(\w+)` \|", re.MULTILINE)
_WITHOUT_METHODS = ("Comparison",)  # which are a DataFrame's
_WITH_INHERITED_METHODS = ("Draw", "Values")  # Draw shows those that all rules share


def setup(app: Sphinx) -> None:
    app.add_lexer("snakemake", PythonLexer)
    app.connect("source-read", _fill_in)


def _fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        app.env.note_dependency(_README)
        source[0] = _front_page(_README.read_text(encoding="utf-8"))
    elif page == "reference":
        source[0] = _reference(source[0])
    source[0] = source[0].replace("](../README.md", "](index.md")


def _front_page(readme: str) -> str:
    page = re.sub(r'(\]\(|src=")(?!http|#)', r"\1../", readme).replace("../docs/", "")
    for caption, table in re.findall(r"^### (.*)\n\n((?:\|.*\n)+)", page, re.MULTILINE):
        entries = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", table, re.MULTILINE)
        lines = "".join(f"{title} <{name}>\n" for title, name in entries)
        page += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{lines}```\n"
    return page


def _reference(outline: str) -> str:
    if missing := set(drawsweep.__all__) - set(_LISTED_NAME.findall(outline)):
        logging.getLogger(__name__).warning("not listed: %s", missing, location="reference")
    sections = re.split(r"^(?=## )", outline, flags=re.MULTILINE)
    return "".join(map(_with_docstrings, sections))


def _with_docstrings(section: str) -> str:
    for name in _LISTED_NAME.findall(section):
        path = f"drawsweep.{name}"
        if inspect.isclass(item := resolve_name(path)):
            directive = f".. autoclass:: {path}"
            if name not in _WITHOUT_METHODS:
                directive += "\n   :members:"
            if name in _WITH_INHERITED_METHODS:
                directive += "\n   :inherited-members:"
        elif callable(item):
            directive = f".. autofunction:: {path}"
        else:
            continue
        section = section.replace(f"| `{name}` |", f"| {{py:obj}}`~{path}` |")
        section += f"\n```{{eval-rst}}\n{directive}\n```\n\n"
    return section
