"""Turn an executed notebook into one HTML page, with its text and outputs but not its code.

The pictures and the formulas' font are embedded, so the page needs no script and no network.
"""

import html
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from varineq.present import mathml

MARKDOWN = (
    MarkdownIt("commonmark")
    .enable("table")
    .use(dollarmath_plugin, renderer=lambda tex, how: mathml.render(tex, how["display_mode"]))
    # A heading gets the anchor that Jupyter gives it, so that links work in both places.
    .use(anchors_plugin, min_level=2, max_level=3, slug_func=lambda text: text.replace(" ", "-"))
)


def _output(output: Any) -> str:
    """Convert one output of a code cell to HTML. Warnings on stderr are left out."""
    data = output.get("data", {})
    if "image/png" in data:
        alt = html.escape(output["metadata"].get("image/png", {}).get("alt", ""))
        source = f"data:image/png;base64,{data['image/png'].strip()}"
        return f'<figure><img alt="{alt}" src="{source}"></figure>'
    if "text/markdown" in data:
        return MARKDOWN.render(data["text/markdown"])
    if "text/html" in data:
        return data["text/html"]
    text = output.get("text", "") if output.get("name") == "stdout" else data.get("text/plain", "")
    return text and f"<pre>{html.escape(text)}</pre>"


def render(notebook: Any) -> str:
    """Return the page, in the frame and style of page.html."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(MARKDOWN.render(cell.source))
        parts += map(_output, cell.get("outputs", []))
    body = mathml.attach_punctuation("\n".join(parts))
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = template.replace("/* the embedded font */", mathml.font_face(body))
    return template.replace("<main></main>", f"<main>\n{body}</main>")
