"""Write a table as LaTeX, Markdown and CSV.

In a cell or a caption, whatever stands between $ signs is maths, unless it is a `Text`.
"""

import math
import re
import unicodedata

import pandas as pd

from varineq.store.files import write_csv, write_text

DOCUMENT = r"""\documentclass{article}
\usepackage{amsmath}
\usepackage[landscape,margin=15mm]{geometry}
\pagestyle{empty}
\begin{document}
%s
\end{document}
"""
ROWS_A_PAGE = 26
MATH_SYMBOLS = {
    **{"≤": "le", "≥": "ge", "≈": "approx", "≠": "ne", "∝": "propto", "∈": "in", "→": "to"},
    **{"∞": "infty", "ℓ": "ell", "∇": "nabla", "∂": "partial", "‖": "Vert", "ϵ": "epsilon"},
}
LAST_LATIN = "\u017f"  # pdflatex knows the Latin letters up to here
# How LaTeX writes the characters that are special to it, or that pdflatex does not know.
LATEX = {character: f"\\{character}" for character in "&%#_{}$"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",  # at the start of a row, it would be read as an option of the last row's end
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "√": r"$\surd$",
    "′": "$'$",
    **{character: f"$\\{name}$" for character, name in MATH_SYMBOLS.items()},
    **{character: f"${character}$" for character in "<>|"},
}
GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"  # the others look like Latin letters, and LaTeX has no name for them


class Text(str):
    """A user's text, in which no character has a special meaning."""


def number(value: float, digits: int = 4) -> str:
    """In maths notation; a dash where there is none."""
    if value is None or pd.isna(value):
        return "–"
    if math.isinf(value):
        return "overflow"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"


def _for_markdown(text: object) -> str:
    if isinstance(text, Text):
        return re.sub(r"[\\`*\[\]<>&$|~]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.split()))
    return str(text)


def markdown(table: pd.DataFrame) -> str:
    """The table in Markdown."""

    def cell(text: object) -> str:
        if isinstance(text, Text):
            return _for_markdown(text)
        return str(text).replace(r"\|", r"\Vert ").replace("|", r"\|")

    rows = [list(table.columns), ["---"] * len(table.columns), *table.to_numpy(object)]
    return "".join(f"| {' | '.join(map(cell, row))} |\n" for row in rows)


def _latex_character(character: str) -> str:
    if character in LATEX:
        return LATEX[character]
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    kind, plain = unicodedata.decomposition(character), unicodedata.normalize("NFKC", character)
    if kind.startswith(("<super>", "<sub>")):
        return f"${'^' if kind.startswith('<super>') else '_'}{{{plain.replace('−', '-')}}}$"
    if character in GREEK_CAPITALS:
        return f"$\\{name.split()[-1].title()}$"
    if "α" <= character <= "ω":
        return "o" if name.endswith("OMICRON") else f"$\\{name.split()[-1].lower()}$"
    return character


def _for_latex(text: object) -> str:
    if isinstance(text, Text):
        return "".join(map(_latex_character, " ".join(text.split())))
    pieces = str(text).split("$")
    pieces[::2] = (re.sub(r"[&%#_{}]", r"\\\g<0>", t).replace("–", "--") for t in pieces[::2])
    return "$".join(pieces)


def unknown_to_pdflatex(latex: str) -> str:
    """The characters of a LaTeX text that are neither Latin nor common punctuation."""
    return " ".join(sorted({c for c in latex if c > LAST_LATIN and c not in "‘’“”—…"}))


def tabular(table: pd.DataFrame) -> str:
    """The table as LaTeX's `tabular`, which needs no package."""

    def row(cells: list[str]) -> str:
        return " & ".join(map(_for_latex, cells)) + r" \\"

    lines = [rf"\begin{{tabular}}{{{'l' * len(table.columns)}}}", r"\hline"]
    lines += [row(list(table.columns)), r"\hline", *map(row, table.to_numpy(object))]
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def _captioned(table: pd.DataFrame, caption: str) -> str:
    lines = [r"\begin{center}\small\renewcommand{\arraystretch}{1.3}", tabular(table)]
    lines += [r"\end{center}", rf"\noindent {_for_latex(caption)}" if caption else "", ""]
    return "\n".join(lines)


def write(stem: str, data: pd.DataFrame, *shown: tuple[pd.DataFrame, str]) -> str:
    """Write `data` to `stem`.csv, and each (table, caption) to `stem`.tex and `stem`.md.

    Returns the Markdown.
    """
    pages = [
        _captioned(table[i : i + ROWS_A_PAGE], caption if i + ROWS_A_PAGE >= len(table) else "")
        for table, caption in shown
        for i in range(0, len(table), ROWS_A_PAGE)
    ]
    text = "\n".join(f"{markdown(table)}\n{_for_markdown(caption)}\n" for table, caption in shown)
    write_text(f"{stem}.tex", DOCUMENT % "\n".join(pages))
    write_text(f"{stem}.md", text)
    write_csv(f"{stem}.csv", data)
    return text
