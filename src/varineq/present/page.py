"""Turn the executed report notebook into results/report.html.

The page has the notebook's text and outputs, but not its code. Its pictures and its maths font are
embedded, so it is one file that needs no script and no network. page.html has its frame and CSS.
"""

import html
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from varineq.present import mathml


def _render_formula(latex: str, options: dict[str, Any]) -> str:
    return mathml.render(latex, display=options["display_mode"])


def _heading_anchor(heading: str) -> str:
    """Return the anchor that Jupyter gives a heading, so that links work in both places."""
    return heading.replace(" ", "-")


MARKDOWN = (
    MarkdownIt("commonmark")
    .enable("table")
    .use(dollarmath_plugin, renderer=_render_formula)
    .use(anchors_plugin, min_level=2, max_level=3, slug_func=_heading_anchor)
)


def _render_output(output: Any) -> str:
    """Convert one output of a notebook's code cell to HTML. Text on stderr is left out."""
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
    return f"<pre>{html.escape(text)}</pre>" if text else ""


def render(notebook: Any) -> str:
    """Return the HTML of the whole page."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(MARKDOWN.render(cell.source))
        parts += map(_render_output, cell.get("outputs", []))
    body = mathml.attach_punctuation("\n".join(parts))
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    # The template has a placeholder for the font, and an empty <main> for the body. The font is
    # reduced to the characters that the body needs.
    template = template.replace("/* the embedded font */", mathml.font_face(body))
    return template.replace("<main></main>", f"<main>\n{body}</main>")
