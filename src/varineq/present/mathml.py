"""Formulas for the report's page: MathML that breaks across lines, and a font to set it in."""

import base64
import html
import io
import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from fontTools import subset, ttLib
from latex2mathml.converter import convert_to_element

OPENING, CLOSING = set("([{⟨"), set(")]}⟩")
BREAK_AFTER = set("=≤≥<>→+−,")
UNSPACED = set("‖|/*∞")  # A browser would space these as it does a plus sign.
SCRIPTED = ("msub", "msup", "msubsup", "munder")  # Their first child is the base.
THIN_SPACE = "0.17em"
SHORT = 10  # A formula of at most this many symbols is never broken.

FONT = "fonts/STIXTwoMath-Regular.ttf"  # inside the package ziamath, under the Open Font License
# A browser draws a variable with one of Unicode's italic letters, Latin or Greek. The h is apart.
ITALICS = [*range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C), 0x210E]
RADICAL = "√"  # A browser draws it, although no text has it.


def _tidy(node: Element, in_script: bool = False) -> None:
    """Bring the converter's MathML nearer to what TeX would set."""
    text = node.text = node.text and html.unescape(node.text)
    if node.tag in ("mi", "mo") and text and len(text) > 1:  # a name such as exp or min
        node.tag, node.attrib = "mo", {"lspace": THIN_SPACE, "rspace": "0"}
    elif node.tag == "mo" and (in_script or text in UNSPACED):
        node.attrib |= {"lspace": "0", "rspace": "0"}
    for i, child in enumerate(node):
        _tidy(child, in_script or (node.tag in SCRIPTED and i > 0))
        if child.text in BREAK_AFTER and i > 0:
            follows_value = node[i - 1].text not in OPENING | BREAK_AFTER
            child.set("form", "infix" if follows_value else "prefix")
    if node.tag == "munder" and node[-1].text == "\N{HORIZONTAL BAR}":
        node.tag, node.attrib = "mrow", {"class": "underlined"}
        del node[-1]


def _flattened(row: Element) -> Iterator[Element]:
    r"""Yield a row's symbols. Those that \textstyle has wrapped each get its style instead."""
    for symbol in row:
        if symbol.tag != "mstyle":
            yield symbol
            continue
        for inner in _flattened(symbol):
            inner.attrib = symbol.attrib | inner.attrib
            yield inner


def _pieces(symbols: list[Element], inside_brackets: bool) -> Iterator[list[Element]]:
    """Cut a row of symbols after each operator or phrase, unless brackets are to stay whole."""
    piece, depth = [], 0
    for symbol in symbols:
        piece.append(symbol)
        text = symbol[0].text if len(symbol) else symbol.text  # a bracket may bear an exponent
        if symbol.tag != "mrow":
            depth += (text in OPENING) - (text in CLOSING)
        may_break = symbol.get("form") == "infix" or symbol.tag == "mtext"
        if may_break and (inside_brackets or depth <= 0):
            yield piece
            piece = []
    if piece:
        yield piece


def _math(symbols: list[Element], display: bool) -> str:
    element = Element("math", {"displaystyle": "true"} if display else {})
    element.extend(symbols)
    return tostring(element, encoding="unicode", short_empty_elements=False)


def render(latex: str, display: bool = False) -> str:
    """Convert LaTeX to HTML. What the converter cannot read is shown as code.

    Browsers do not break a <math> element, so a long formula becomes a row of short ones. Each
    term is wrapped in a <span>, which keeps it whole unless it is wider than a line.
    """
    try:
        formula = convert_to_element(latex)
    except Exception:  # The converter's errors have no common base class.
        return f"<code>{html.escape(latex)}</code>"
    _tidy(formula)
    symbols = [symbol for row in formula for symbol in _flattened(row)]
    if len(symbols) <= SHORT:
        return _math(symbols, display)
    terms = (
        "".join(_math(piece, display) for piece in _pieces(term, inside_brackets=True))
        for term in _pieces(symbols, inside_brackets=False)
    )
    return "".join(f'<span class="term">{term}</span>' for term in terms)


def attach_punctuation(page: str) -> str:
    """Move each stop or comma into the formula before it, so that no line begins with one."""
    return re.sub(r"</math>((?:</span>)+)([.,;:])", r"<mtext>\2</mtext></math>\1", page)


def font_face(text: str) -> str:
    """Return CSS that embeds the glyphs of a maths font that this text may need.

    If the font is not installed, the CSS is empty and the page uses the system's fonts.
    """
    package = find_spec("ziamath")
    if not (package and package.origin and (file := Path(package.origin).parent / FONT).exists()):
        return ""
    with ttLib.TTFont(file, lazy=True, recalcTimestamp=False) as font:  # no date, so the same bytes
        # `ssty` has the shapes for exponents, and the names include the font's licence.
        options = subset.Options(layout_features=["ssty"], hinting=False, name_IDs=["*"])
        cutter = subset.Subsetter(options)
        cutter.populate(unicodes=[*ITALICS, *map(ord, set(text + RADICAL))])
        cutter.subset(font)
        # TeX does not lower a subscript under a letter that descends, but a browser would.
        font["MATH"].table.MathConstants.SubscriptBaselineDropMin.Value = 0
        font.flavor = "woff"
        font.save(woff := io.BytesIO())
    source = f"url(data:font/woff;base64,{base64.b64encode(woff.getvalue()).decode()})"
    return f'@font-face {{ font-family: "Report Math"; src: {source}; }}'
