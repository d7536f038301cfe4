"""Small pieces of prose and HTML that the report and the studies share."""

import base64
import html
import re
from collections.abc import Iterable, Sequence

COLOURS = {"holds": "good", "reproduced": "good", "violated": "bad", "not reproduced": "bad"}


def listed(items: Iterable[str]) -> str:
    """Join the items as in "a, b and c", leaving out repeats."""
    *first, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def at_p(ps: Iterable[float]) -> str:
    """Name values of p, as in "p = 4 and 8"."""
    return "p = " + listed(f"{p:.10g}" for p in ps)


def verb(count: int, one: str, many: str) -> str:
    """Choose the singular or the plural."""
    return one if count == 1 else many


def literal(text: str) -> str:
    """Escape a user's text, so that Markdown shows it as it is."""
    return "".join(c if c.isalnum() or c == " " else f"&#{ord(c)};" for c in text)


def raised(text: str) -> str:
    """Turn exponents that are written as in k^(−2/p) or a^p into superscripts."""
    pattern = r"\^(?:\(((?:[^()]|\([^()]*\))*)\)|(\w))"
    return re.sub(pattern, lambda found: f"<sup>{found[1] or found[2]}</sup>", text)


def prose(text: str) -> str:
    """Turn plain text, in which ^ marks an exponent, into HTML that is also safe as Markdown."""
    escaped = html.escape(text, quote=False)
    return raised(re.sub(r"[*$`\\_\[]", lambda found: f"&#{ord(found[0])};", escaped))


def point(x: Iterable[float]) -> str:
    """Write coordinates, as in "(10, 10)"."""
    return f"({', '.join(f'{t:g}' for t in x)})"


def cell(verdict: str, text: str, style: str = "", title: str = "") -> str:
    """Make a table's cell in the colour of a verdict. `title` shows when the pointer is on it."""
    classes = f"{COLOURS.get(verdict, 'mixed')} {style}".strip()
    tip = f' title="{html.escape(title)}"' if title else ""
    return f'<td class="{classes}"{tip}>{html.escape(text)}</td>'


def chip(verdict: str, text: str = "") -> str:
    """Show a verdict, or other `text`, on that verdict's colour."""
    return f'<span class="chip {COLOURS.get(verdict, "mixed")}">{text or verdict}</span>'


def table(rows: Iterable[str], style: str) -> str:
    """Make an HTML table of the class `style`. Each row is the HTML of its cells."""
    return f'<table class="{style}">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'


def stacking(headings: Sequence[str], rows: Iterable[Sequence[str]], style: str = "") -> str:
    """Make a table of Markdown cells, in which a narrow screen stacks each row's cells."""

    def row(cells: Sequence[str]) -> str:
        # The blank lines make Markdown read what is inside the cell, and so its formulas.
        return "".join(
            f'<td data-label="{heading}">\n\n{text}\n\n</td>'
            for heading, text in zip(headings, cells, strict=True)
        )

    head = "".join(f"<th>{heading}</th>" for heading in headings)
    return table([head, *map(row, rows)], f"stacking {style}".strip())


def folded(summary: str, markdown: str, anchor: str = "") -> str:
    """Hide Markdown behind a line that opens it on a click. A link can name its `anchor`."""
    name = f' id="{html.escape(anchor)}"' if anchor else ""
    return f"<details{name}><summary>{summary}</summary>\n\n{markdown}\n\n</details>"


def paragraphs(*parts: str) -> str:
    """Join the parts that are not empty as paragraphs of Markdown."""
    return "\n\n".join(filter(None, parts))


def caption(markdown: str) -> str:
    """Set Markdown as the caption of the figure or table above it."""
    return f'<div class="caption">\n\n{markdown}\n\n</div>'


def embedded(png: bytes, alt: str) -> str:
    """Make a picture that can stand inside Markdown, and so inside a fold."""
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<figure><img alt="{html.escape(alt)}" src="{source}"></figure>'
