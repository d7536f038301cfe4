"""Write a table as LaTeX, Markdown and CSV. In a cell, whatever stands between $ signs is maths."""

import math
import re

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


def number(value: float, digits: int = 4) -> str:
    """In maths notation; a dash where there is none."""
    if value is None or pd.isna(value):
        return "–"
    if math.isinf(value):
        return "overflow"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * len(table.columns), *table.astype(str).to_numpy()]
    cells = ([c.replace(r"\|", r"\Vert ").replace("|", r"\|") for c in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def _escaped(text: str) -> str:
    pieces = text.split("$")
    pieces[::2] = (re.sub(r"[&%#_{}]", r"\\\g<0>", t).replace("–", "--") for t in pieces[::2])
    return "$".join(pieces)


def _tabular(table: pd.DataFrame, caption: str) -> str:
    def row(cells: list[str]) -> str:
        return " & ".join(map(_escaped, cells)) + r" \\"

    lines = [r"\begin{center}\small\renewcommand{\arraystretch}{1.3}"]
    lines += [rf"\begin{{tabular}}{{{'l' * len(table.columns)}}}", r"\hline"]
    lines += [row(list(table.columns)), r"\hline", *map(row, table.astype(str).to_numpy())]
    lines += [r"\hline", r"\end{tabular}", r"\end{center}"]
    return "\n".join([*lines, rf"\noindent {_escaped(caption)}" if caption else "", ""])


def write(stem: str, data: pd.DataFrame, *shown: tuple[pd.DataFrame, str]) -> str:
    """`data` as CSV, and each (table, caption) as LaTeX and Markdown. Returns the Markdown."""
    pages = [
        _tabular(table[i : i + ROWS_A_PAGE], caption if i + ROWS_A_PAGE >= len(table) else "")
        for table, caption in shown
        for i in range(0, len(table), ROWS_A_PAGE)
    ]
    text = "\n".join(f"{markdown(table)}\n{caption}\n" for table, caption in shown)
    write_text(f"{stem}.tex", DOCUMENT % "\n".join(pages))
    write_text(f"{stem}.md", text)
    write_csv(f"{stem}.csv", data)
    return text
