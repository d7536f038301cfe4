"""Write a table as LaTeX, Markdown and CSV, for the notebooks and the report.

In a table's entries and caption, whatever stands between $ signs is LaTeX maths, and is passed on
to both LaTeX and Markdown. A string that comes from a user, such as a label, should be wrapped in
`Text`. Every special character in it is then escaped, including $.
"""

import math
import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from varineq.store.files import write_csv, write_text

LATEX_DOCUMENT = r"""\documentclass{article}
\usepackage{amsmath}
\usepackage[landscape,margin=15mm]{geometry}
\pagestyle{empty}
\begin{document}
%s
\end{document}
"""
ROWS_PER_PAGE = 26  # LaTeX cannot break a tabular across pages, so a longer table is split
MATH_COMMANDS = {
    **{"≤": "le", "≥": "ge", "≈": "approx", "≠": "ne", "∝": "propto", "∈": "in", "→": "to"},
    **{"∞": "infty", "ℓ": "ell", "∇": "nabla", "∂": "partial", "‖": "Vert", "ϵ": "epsilon"},
}
# How to write the characters that are special to LaTeX, or that pdflatex cannot read.
LATEX_ESCAPES = {character: f"\\{character}" for character in "&%#_{}$"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # At the start of a row, these two would be read as part of the \\ that ends the row before.
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "√": r"$\surd$",
    "′": "$'$",
    **{character: f"$\\{command}$" for character, command in MATH_COMMANDS.items()},
    **{character: f"${character}$" for character in "<>|"},
}
GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"  # the others look like Latin letters, and have no LaTeX command
# pdflatex can read the Latin letters up to this one, and this punctuation.
LAST_LATIN_LETTER, KNOWN_PUNCTUATION = "\u017f", "‘’“”—…"
# The characters that are special in Markdown. An underscore is so only at the edge of a word.
MARKDOWN_SPECIAL = re.compile(r"[\\`*\[\]<>&$|~]|(?<!\w)_|_(?!\w)")
LATEX_SPECIAL = re.compile(r"[&%#_{}]")
ADD_BACKSLASH = r"\\\g<0>"  # as the replacement for a match


class Text(str):
    """A string to be printed exactly as it is, with no character read as Markdown or LaTeX."""


def write(stem: str, data: pd.DataFrame, *shown: tuple[pd.DataFrame, str]) -> str:
    """Write the raw `data` to `stem`.csv, and the tables for print to `stem`.tex and `stem`.md.

    Each of `shown` is a pair of a table and its caption. Returns the Markdown.
    """
    pages = []
    for table, caption in shown:
        for first_row in range(0, len(table), ROWS_PER_PAGE):
            end = first_row + ROWS_PER_PAGE
            is_last_page = end >= len(table)
            pages.append(_latex_page(table[first_row:end], caption if is_last_page else ""))
    text = "\n".join(f"{markdown(table)}\n{_to_markdown(caption)}\n" for table, caption in shown)
    write_text(f"{stem}.tex", LATEX_DOCUMENT % "\n".join(pages))
    write_text(f"{stem}.md", text)
    write_csv(f"{stem}.csv", data)
    return text


def number(value: float, digits: int = 4) -> str:
    """Format a number as LaTeX maths. NaN and None become a dash, and infinity "overflow"."""
    if value is None or pd.isna(value):
        return "–"
    if math.isinf(value):
        return "overflow"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * len(table.columns), *table.to_numpy(object)]
    return "".join(f"| {' | '.join(map(_markdown_entry, row))} |\n" for row in rows)


def _markdown_entry(entry: object) -> str:
    if isinstance(entry, Text):
        return _to_markdown(entry)
    # A | would end the entry, so it is escaped as \|. In LaTeX maths \| already means a norm's
    # bars, so that is first replaced by its synonym \Vert.
    return str(entry).replace(r"\|", r"\Vert ").replace("|", r"\|")


def _to_markdown(text: object) -> str:
    if isinstance(text, Text):
        return MARKDOWN_SPECIAL.sub(ADD_BACKSLASH, " ".join(text.split()))
    return str(text)


def tabular(table: pd.DataFrame) -> str:
    """Return the table as a LaTeX `tabular` environment, which needs no package."""

    def row(entries: Iterable[object]) -> str:
        return " & ".join(map(_to_latex, entries)) + r" \\"

    alignment = "l" * len(table.columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", row(table.columns), r"\hline"]
    lines += [*map(row, table.to_numpy(object)), r"\hline", r"\end{tabular}"]
    return "\n".join(lines)


def _latex_page(table: pd.DataFrame, caption: str) -> str:
    lines = [r"\begin{center}\small\renewcommand{\arraystretch}{1.3}", tabular(table)]
    lines += [r"\end{center}", rf"\noindent {_to_latex(caption)}" if caption else "", ""]
    return "\n".join(lines)


def _to_latex(text: object) -> str:
    if isinstance(text, Text):
        return "".join(map(_latex_character, " ".join(text.split())))
    pieces = str(text).split("$")  # prose and maths alternate, and only the prose is escaped
    pieces[::2] = [
        LATEX_SPECIAL.sub(ADD_BACKSLASH, prose).replace("–", "--") for prose in pieces[::2]
    ]
    return "$".join(pieces)


def _latex_character(character: str) -> str:
    """Write one character so that pdflatex prints it, as in $^{2}$ for ² or $\\beta$ for β."""
    if character in LATEX_ESCAPES:
        return LATEX_ESCAPES[character]
    decomposition = unicodedata.decomposition(character)
    if decomposition.startswith(("<super>", "<sub>")):
        operator = "^" if decomposition.startswith("<super>") else "_"
        base = unicodedata.normalize("NFKC", character).replace("−", "-")
        return f"${operator}{{{base}}}$"
    if character in GREEK_CAPITALS or "α" <= character <= "ω":
        # Unicode's name ends with the letter's, as in GREEK SMALL LETTER BETA.
        letter = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        if letter == "OMICRON":  # it has no LaTeX command
            return "o"
        return f"$\\{letter.title() if character in GREEK_CAPITALS else letter.lower()}$"
    return character


def unknown_to_pdflatex(latex: str) -> str:
    """List the characters in a LaTeX text that pdflatex may not be able to read."""
    unknown = {c for c in latex if c > LAST_LATIN_LETTER and c not in KNOWN_PUNCTUATION}
    return " ".join(sorted(unknown))
