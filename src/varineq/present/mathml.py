"""Convert the report's LaTeX formulas to MathML, which browsers display without a script.

`page.py` uses this module to make results/report.html. The library latex2mathml does the
conversion. This module also splits a long formula so that it can wrap on a narrow screen, and it
embeds a maths font, because many systems have none.

In MathML, <mi> is a variable, <mo> an operator, <mtext> words, and <mrow> a group of elements.
"""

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

OPENING_BRACKETS, CLOSING_BRACKETS = set("([{⟨"), set(")]}⟩")
BREAKABLE_OPERATORS = set("=≤≥<>→+−,")  # A line may break after one of these.
UNSPACED_OPERATORS = set("‖|/*∞")  # By default, a browser puts space around these, as around +.
# Elements whose first child is a base, and whose other children are its subscript or superscript.
SCRIPT_TAGS = ("msub", "msup", "msubsup", "munder")
THIN_SPACE = "0.17em"
MAX_UNBROKEN_SYMBOLS = 10  # A formula with no more symbols than this is never split.

FONT_PATH = "fonts/STIXTwoMath-Regular.ttf"  # in the package ziamath, under the Open Font License
# The font needs some characters that the page's text does not contain. A browser draws a variable
# with one of Unicode's mathematical italic letters, and it draws the sign of a square root.
ITALIC_LATIN = [*range(0x1D434, 0x1D468), 0x210E]  # Unicode has the italic h in another block.
ITALIC_GREEK = range(0x1D6E2, 0x1D71C)
IMPLICIT_CHARACTERS = [*ITALIC_LATIN, *ITALIC_GREEK, ord("√")]


def _adjust_spacing(node: Element, in_script: bool = False) -> None:
    """Change the converter's MathML in place, so that a browser sets it more as TeX would."""
    if node.text:
        node.text = html.unescape(node.text)
    is_function_name = node.tag in ("mi", "mo") and len(node.text or "") > 1  # such as exp or min
    if is_function_name:
        node.tag, node.attrib = "mo", {"lspace": THIN_SPACE, "rspace": "0"}
    elif node.tag == "mo" and (in_script or node.text in UNSPACED_OPERATORS):
        node.attrib |= {"lspace": "0", "rspace": "0"}
    for i, child in enumerate(node):
        _adjust_spacing(child, in_script or (node.tag in SCRIPT_TAGS and i > 0))
        if child.text in BREAKABLE_OPERATORS and i > 0:
            # The minus in "a − b" is infix, and the one in "a = −b" is a prefix.
            follows_value = node[i - 1].text not in OPENING_BRACKETS | BREAKABLE_OPERATORS
            child.set("form", "infix" if follows_value else "prefix")
    if node.tag == "munder" and node[-1].text == "\N{HORIZONTAL BAR}":
        # This is \underline. The page's CSS draws the line instead of the bar character.
        node.tag, node.attrib = "mrow", {"class": "underlined"}
        del node[-1]


def _symbols(row: Element) -> Iterator[Element]:
    r"""Yield the children of a row, with each <mstyle> replaced by its own children.

    \textstyle wraps the rest of a formula in one <mstyle>, inside which we could not split it. The
    unwrapped children inherit its attributes.
    """
    for child in row:
        if child.tag != "mstyle":
            yield child
            continue
        for symbol in _symbols(child):
            symbol.attrib = child.attrib | symbol.attrib
            yield symbol


def _split(symbols: list[Element], inside_brackets: bool) -> Iterator[list[Element]]:
    """Split after each infix operator and <mtext>. Brackets stay whole unless `inside_brackets`."""
    piece, depth = [], 0
    for symbol in symbols:
        piece.append(symbol)
        # A bracket with an exponent is the first child of an <msup>.
        text = symbol[0].text if len(symbol) else symbol.text
        if symbol.tag != "mrow":  # A group contains both of its brackets.
            depth += (text in OPENING_BRACKETS) - (text in CLOSING_BRACKETS)
        may_break = symbol.get("form") == "infix" or symbol.tag == "mtext"
        if may_break and (inside_brackets or depth <= 0):
            yield piece
            piece = []
    if piece:
        yield piece


def _math_element(symbols: list[Element], display: bool) -> str:
    element = Element("math", {"displaystyle": "true"} if display else {})
    element.extend(symbols)
    return tostring(element, encoding="unicode", short_empty_elements=False)


def render(latex: str, display: bool = False) -> str:
    """Convert LaTeX to HTML. `display` is for a formula on a line of its own.

    Browsers never break a line inside a <math> element, so a long formula becomes a sequence of
    short elements. Those of one term, such as b(c − d), share a <span>. A line breaks between two
    terms if it can, and inside a term only if the term is wider than the line.
    """
    try:
        formula = convert_to_element(latex)
    except Exception:  # The converter's errors have no common base class.
        return f"<code>{html.escape(latex)}</code>"
    _adjust_spacing(formula)
    symbols = [symbol for row in formula for symbol in _symbols(row)]
    if len(symbols) <= MAX_UNBROKEN_SYMBOLS:
        return _math_element(symbols, display)
    spans = []
    for term in _split(symbols, inside_brackets=False):
        pieces = (_math_element(piece, display) for piece in _split(term, inside_brackets=True))
        spans.append(f'<span class="term">{"".join(pieces)}</span>')
    return "".join(spans)


def attach_punctuation(page: str) -> str:
    """Move punctuation that follows a formula into it, so that no line begins with a comma."""
    return re.sub(r"</math>((?:</span>)+)([.,;:])", r"<mtext>\2</mtext></math>\1", page)


def font_face(text: str) -> str:
    """Return CSS that embeds the maths font, reduced to the characters that this text may need.

    If the font is not installed, the CSS is empty and the page uses the system's fonts.
    """
    package = find_spec("ziamath")
    if package is None or package.origin is None:
        return ""
    font_file = Path(package.origin).parent / FONT_PATH
    if not font_file.exists():
        return ""
    woff = io.BytesIO()
    # A new timestamp in the font would change the page's bytes in every run.
    with ttLib.TTFont(font_file, lazy=True, recalcTimestamp=False) as font:
        # The feature `ssty` has the glyphs for exponents. The name table has the font's licence.
        options = subset.Options(layout_features=["ssty"], hinting=False, name_IDs=["*"])
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=[*IMPLICIT_CHARACTERS, *map(ord, set(text))])
        subsetter.subset(font)
        # Keep all subscripts at one height, as TeX does. A browser would lower the k in y_k.
        font["MATH"].table.MathConstants.SubscriptBaselineDropMin.Value = 0
        font.flavor = "woff"
        font.save(woff)
    source = f"url(data:font/woff;base64,{base64.b64encode(woff.getvalue()).decode()})"
    return f'@font-face {{ font-family: "Report Math"; src: {source}; }}'
