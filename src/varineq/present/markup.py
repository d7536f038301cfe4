"""The small pieces of prose and HTML that the report's parts share."""

import html
import re
from collections.abc import Iterable

COLOURS = {"holds": "good", "reproduced": "good", "violated": "bad", "not reproduced": "bad"}


def listed(items: Iterable[str]) -> str:
    """Each item once, as in "a, b and c"."""
    *first, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def at_p(ps: Iterable[float]) -> str:
    return "p = " + listed(f"{p:.10g}" for p in ps)


def verb(count: int, one: str, many: str) -> str:
    return one if count == 1 else many


def literal(text: str) -> str:
    """A user's text, which Markdown must show as it is."""
    return "".join(c if c.isalnum() or c == " " else f"&#{ord(c)};" for c in text)


def raised(text: str) -> str:
    """Exponents that are written k^(−2/p) or a^p, as superscripts."""
    pattern = r"\^(?:\(((?:[^()]|\([^()]*\))*)\)|(\w))"
    return re.sub(pattern, lambda found: f"<sup>{found[1] or found[2]}</sup>", text)


def point(x: Iterable[float]) -> str:
    return f"({', '.join(f'{t:g}' for t in x)})"


def cell(verdict: str, text: str, style: str = "", title: str = "") -> str:
    """A table's cell in the colour of a verdict."""
    classes = f"{COLOURS.get(verdict, 'mixed')} {style}".strip()
    tip = f' title="{html.escape(title)}"' if title else ""
    return f'<td class="{classes}"{tip}>{html.escape(text)}</td>'


def chip(verdict: str, text: str = "") -> str:
    """A word in the colour of a verdict."""
    return f'<span class="chip {COLOURS.get(verdict, "mixed")}">{text or verdict}</span>'


def table(rows: Iterable[str], style: str) -> str:
    return f'<table class="{style}">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'


def folded(summary: str, markdown: str) -> str:
    """Detail that opens on a click."""
    return f"<details><summary>{summary}</summary>\n\n{markdown}\n\n</details>"
