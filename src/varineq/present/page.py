"""An executed notebook as one HTML page: its text and outputs, without its code.

Pictures are embedded and formulas become MathML, so the page needs no script and no network.
"""

import html
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin


def _mathml(latex: str, options: dict[str, Any]) -> str:
    return convert(latex, display="block" if options["display_mode"] else "inline")


MARKDOWN = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=_mathml)
MARKDOWN.use(
    anchors_plugin, min_level=2, max_level=2, slug_func=lambda t: t.replace(" ", "-")
)  # as Jupyter


def _output(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = html.escape(output["metadata"].get("image/png", {}).get("alt", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/markdown" in data:
        return MARKDOWN.render(data["text/markdown"])
    if "text/html" in data:
        return data["text/html"]
    text = output.get("text", "") if output.get("name") == "stdout" else data.get("text/plain", "")
    return text and f"<pre>{html.escape(text)}</pre>"


def render(notebook: Any) -> str:
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(MARKDOWN.render(cell.source))
        parts += map(_output, cell.get("outputs", []))
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return template.replace("<main></main>", "<main>\n" + "\n".join(parts) + "</main>")
