"""A Sphinx extension that writes formulas as MathML, which browsers show with no script."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))


def _write(writer: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    is_block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if is_block else "inline")
    if unknown := re.search(r">(\\[a-zA-Z]+)<", formula):  # the library passes these through
        logging.getLogger(__name__).warning("unknown command %s", unknown[1], location=node)
    writer.body.append(f'<div class="math-wrapper">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode
