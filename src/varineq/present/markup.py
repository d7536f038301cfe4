"""Build the small pieces of text, Markdown and HTML from which the report is put together.

The report's notebook displays Markdown. Markdown may contain HTML, which we use for what it lacks:
coloured verdicts, captions, folds (parts that open on a click) and tables with formulas in their
cells. The CSS classes that appear here are defined in page.html.
"""

import base64
import html
import re
from collections.abc import Iterable, Sequence

from varineq.present import compat

# The CSS class that colours each verdict. Any other verdict, such as "partly", is "mixed".
VERDICT_CLASSES = {
    "holds": "good",
    "reproduced": "good",
    "violated": "bad",
    "not reproduced": "bad",
}
# A caret and then either one character, or parentheses that may have one more pair inside them.
EXPONENT = re.compile(r"\^(?:\(((?:[^()]|\([^()]*\))*)\)|(\w))")
MARKDOWN_SYNTAX = re.compile(r"[*$`\\_\[]")


def listed(items: Iterable[str]) -> str:
    """Join the items as in "a, b and c", leaving out repeats."""
    *others, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def p_values(values: Iterable[float]) -> str:
    """Write values of the paper's exponent p, as in "p = 4 and 8"."""
    return "p = " + listed(f"{p:.10g}" for p in values)


def point(x: Iterable[float]) -> str:
    """Write a point, as in "(10, 10)"."""
    return f"({', '.join(f'{coordinate:g}' for coordinate in x)})"


def for_count(count: int, singular: str, plural: str) -> str:
    """Choose the words that agree with the count."""
    return singular if count == 1 else plural


def count_with_verb(count: int, singular: str, plural: str) -> str:
    """Write a count and a verb that agrees with it, as in "none holds", "1 holds" or "6 hold"."""
    return f"{count or 'none'} {plural if count > 1 else singular}"


def sentence(clause: str) -> str:
    """Give a clause a capital letter and a full stop."""
    return f"{clause[0].upper()}{clause[1:]}."


def paragraphs(*parts: str) -> str:
    """Join the parts that are not empty as paragraphs of Markdown."""
    return "\n\n".join(filter(None, parts))


def literal(text: str) -> str:
    """Escape a user's text, so that Markdown shows it as it is."""
    return "".join(char if char.isalnum() or char == " " else f"&#{ord(char)};" for char in text)


def prose(text: str) -> str:
    """Escape our own plain text for Markdown, and set exponents as in k^(−2/p) as superscripts."""
    escaped = html.escape(text, quote=False)
    escaped = MARKDOWN_SYNTAX.sub(lambda match: f"&#{ord(match[0])};", escaped)
    return EXPONENT.sub(lambda match: f"<sup>{match[1] or match[2]}</sup>", escaped)


def badge(verdict: str, text: str = "") -> str:
    """Show a verdict on a coloured background. `text` is shown in its place, if it is given."""
    return f'<span class="badge {VERDICT_CLASSES.get(verdict, "mixed")}">{text or verdict}</span>'


def verdict_cell(verdict: str, text: str, css_classes: Sequence[str], tooltip: str) -> str:
    """Make a cell of an HTML table, coloured by a verdict."""
    classes = " ".join([VERDICT_CLASSES.get(verdict, "mixed"), *css_classes])
    return f'<td class="{classes}" title="{html.escape(tooltip)}">{html.escape(text)}</td>'


def html_table(rows: Iterable[str], css_class: str) -> str:
    """Make an HTML table. Each row is the HTML of its cells."""
    return f'<table class="{css_class}">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]], css_class: str) -> str:
    """Make a table whose cells are Markdown. On a phone, each row's cells stack vertically."""

    def html_row(cells: Sequence[str]) -> str:
        # Markdown inside an HTML element is rendered only if blank lines surround it.
        return "".join(
            f'<td data-label="{heading}">\n\n{text}\n\n</td>'
            for heading, text in zip(headings, cells, strict=True)
        )

    header = "".join(f"<th>{heading}</th>" for heading in headings)
    return html_table([header, *map(html_row, rows)], f"stacking {css_class}")


def folded(summary: str, markdown: str, anchor: str = "") -> str:
    """Make a fold, which opens when its `summary` or a link to its `anchor` is clicked."""
    id_attribute = f' id="{html.escape(anchor)}"' if anchor else ""
    return f"<details{id_attribute}><summary>{summary}</summary>\n\n{markdown}\n\n</details>"


def caption(markdown: str) -> str:
    """Set Markdown as the caption of the figure or table above it."""
    return f'<div class="caption">\n\n{markdown}\n\n</div>'


def _image(png: bytes, alt: str, attributes: str = "") -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<img alt="{html.escape(alt)}" src="{source}"{attributes}>'


def embedded(png: bytes, alt: str, phone_png: bytes | None = None) -> str:
    """Make the HTML of a picture that contains its own data, and so needs no file beside it.

    `alt` describes the picture to a screen reader. A phone shows `phone_png` if there is one,
    which is the same figure with its panels stacked.
    """
    if phone_png is None:
        return f"<figure>{_image(png, alt)}</figure>"
    # The page's CSS swaps the two on a phone. The inline style hides the second one in Jupyter.
    wide = _image(png, alt, ' class="wide"')
    stacked = _image(phone_png, alt, ' class="stacked" style="display: none"')
    return f"<figure>{wide}{stacked}</figure>"


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
