"""Parse one config file into a dict, and record the line on which each key stands.

`reading` calls `parse_file` for each file, and merges the results. We do not use `yaml.safe_load`,
because it forgets line numbers, accepts a key that is given twice, reads `1e6` as text, and puts
no limit on the size of what it builds.

In YAML, an *anchor* (`&name`) names a value, an *alias* (`*name`) repeats that value, and the key
`<<` copies the keys of another mapping.
"""

import codecs
import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from varineq.config import ConfigError, Keys

# The limits on one file. They apply after its aliases are expanded, because a few lines of nested
# aliases can stand for billions of values.
MAX_BYTES = 20 * 10**6
MAX_VALUES = 500_000
MAX_DEPTH = 30

SPECIAL_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
NO_BREAK_SPACE = "\xa0"  # common in text that was copied from a web page


@dataclass
class ParsedFile:
    """The content of one config file."""

    data: dict[str, Any] = field(default_factory=dict)
    # The place of each key, such as "mine.yaml, line 7", by its `normalized_keys`.
    places: dict[Keys, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def parse_file(file: Path, name: str) -> ParsedFile:
    """Parse a config file, or raise ConfigError. `name` is what messages call the file."""
    try:
        text, encoding_is_guessed = read_config_text(file, name)
        root = _with_either_parser(lambda loader: yaml.compose(text, loader))
    except OSError as error:
        raise ConfigError(f"{name}: {error.strerror}") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = _place(name, mark) if mark else name
        raise ConfigError(f"{place}: not valid YAML: {getattr(error, 'problem', error)}") from None
    if not isinstance(root, yaml.MappingNode):
        raise ConfigError(f"{name}: expected keys at the top level, such as `experiments:`")
    converter = _NodeConverter(name, encoding_is_guessed)
    data = converter.convert(root, ())
    return ParsedFile(data, converter.places, converter.warnings)


def parse_scalar(text: str) -> Any:
    """Convert unquoted text to a number, a boolean or None, or else leave it as text.

    We do not use the rules of YAML 1.1, which read `1e6` as text, `010` as 8 and `no` as False.
    """
    # Python's `float` knows neither the typographic minus sign nor YAML's spelling of infinity.
    normalized = text.strip().lower().replace("−", "-").replace(".inf", "inf")
    if normalized in SPECIAL_WORDS:
        return SPECIAL_WORDS[normalized]
    for number_type in (int, float):
        with suppress(ValueError):
            return number_type(normalized)
    return text


def normalized_keys(path: Iterable[str | int]) -> Keys:
    """Return the keys in a form in which case and surrounding spaces do not matter."""
    return tuple(str(key).strip().lower() for key in path)


def read_config_text(file: Path, name: str) -> tuple[str, bool]:
    """Return a file's text, and whether its encoding had to be guessed.

    A file that exceeds the limits raises ConfigError, and invalid YAML raises yaml.YAMLError.
    """
    with file.open("rb") as stream:
        raw = stream.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise ConfigError(f"{name}: a config may have at most {MAX_BYTES:,} bytes")
    text, encoding_is_guessed = _decode(raw)
    if _is_json(text):
        text = text.replace("\t", " ")  # JSON is valid YAML, except that it may indent with tabs
    text = text.replace(NO_BREAK_SPACE, " ")
    _with_either_parser(lambda loader: _check_size(yaml.parse(text, loader), name))
    return text, encoding_is_guessed


def _decode(raw: bytes) -> tuple[str, bool]:
    """Decode UTF-8 or UTF-16, or else guess Windows-1252. The flag is True after that guess."""
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if is_utf16 else "utf-8-sig"), False
    except UnicodeError:
        return raw.decode("cp1252", errors="replace"), True


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _with_either_parser(parse: Callable[[Any], Any]) -> Any:
    """Call `parse` with PyYAML's fast C loader, and with its Python loader if that fails.

    The Python loader accepts more, and has clearer error messages.
    """
    with suppress(yaml.YAMLError, AttributeError):  # PyYAML may be built without the C loader
        return parse(yaml.CSafeLoader)
    return parse(yaml.SafeLoader)


def _place(name: str, mark: Any) -> str:
    """Return "mine.yaml, line 7" for one of PyYAML's marks, which count lines from 0."""
    return f"{name}, line {mark.line + 1}"


class _NodeConverter:
    """Converts PyYAML's tree of nodes to Python values, and collects `places` and `warnings`."""

    def __init__(self, name: str, encoding_is_guessed: bool) -> None:
        self.name = name
        self.encoding_is_guessed = encoding_is_guessed
        self.places: dict[Keys, str] = {(): name}
        self.warnings: list[str] = []

    def convert(self, node: yaml.Node, path: Keys) -> Any:
        """Convert the node that the keys in `path` lead to."""
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*path, i)) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode):
            return self._convert_scalar(node)
        return self._convert_mapping(node, path)

    def _convert_scalar(self, node: yaml.ScalarNode) -> Any:
        if self.encoding_is_guessed and not node.value.isascii():
            place = _place(self.name, node.start_mark)
            self.warnings.append(f"{place}: not UTF-8, so read as Windows-1252: {node.value}")
        is_quoted = bool(node.style)
        return node.value if is_quoted else parse_scalar(node.value)

    def _convert_mapping(self, node: yaml.Node, path: Keys) -> dict[str, Any]:
        explicit: dict[str, Any] = {}
        inherited: dict[str, Any] = {}  # through `<<`
        for key_node, value_node in node.value:
            place = _place(self.name, key_node.start_mark)
            if not isinstance(key_node, yaml.ScalarNode):
                raise ConfigError(f"{place}: a key must be a name")
            key = key_node.value.strip()
            if not path:  # deeper keys keep their case, since some are names that the user chose
                key = key.lower()
            if key == "<<":
                bases = self.convert(value_node, path)
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise ConfigError(f"{place}: << merges mappings only")
                    inherited = base | inherited  # as YAML prescribes, the earlier base wins
            elif key in explicit:
                raise ConfigError(f"{place}: {key} is given twice; keep one, or make it a list")
            else:
                self.places[normalized_keys((*path, key))] = place
                explicit[key] = self.convert(value_node, (*path, key))
        return inherited | explicit


@dataclass
class _NodeSize:
    """The size of a YAML node (a scalar, a list or a mapping), with its aliases expanded."""

    anchor: str | None = None
    values: int = 1  # the node itself counts as one
    characters: int = 0
    depth: int = 0  # the levels of nesting inside it

    def add_child(self, child: "_NodeSize") -> None:
        self.values += child.values
        self.characters += child.characters
        self.depth = max(self.depth, child.depth + 1)


def _check_size(events: Iterable[Any], name: str) -> None:
    """Raise ConfigError if a document is too large or too deep once its aliases are expanded.

    Building a huge document would take too long, so this works on the parser's events. There is an
    event for each scalar, for each alias, and for the start and the end of each list or mapping.
    """
    open_nodes = [_NodeSize()]  # the document, and each list or mapping that has not yet ended
    by_anchor: dict[str | None, _NodeSize] = {}
    total = _NodeSize(values=0)  # of everything so far
    for event in events:
        place = _place(name, event.start_mark)
        # `added` is what the event adds to the total, and `finished` is the node that it ends.
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append(_NodeSize(event.anchor))
            added, finished = _NodeSize(), None
        elif isinstance(event, yaml.CollectionEndEvent):
            added, finished = _NodeSize(values=0), open_nodes.pop()
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == node.anchor for node in open_nodes):
                raise ConfigError(f"{place}: this value contains itself")
            added = finished = by_anchor.get(event.anchor, _NodeSize())
        elif isinstance(event, yaml.ScalarEvent):
            added = finished = _NodeSize(event.anchor, characters=len(event.value))
        else:
            continue
        total.add_child(added)
        if total.values > MAX_VALUES or total.characters > MAX_BYTES:
            raise ConfigError(
                f"{place}: with its aliases expanded, a config may have at most {MAX_VALUES:,} "
                f"values and {MAX_BYTES:,} characters; have your problem read its data from a file"
            )
        depth = len(open_nodes) - 1 + added.depth  # the document itself is not a level
        if depth > MAX_DEPTH:
            raise ConfigError(f"{place}: lists and mappings may be nested {MAX_DEPTH} deep at most")
        if finished is not None:
            by_anchor[finished.anchor] = finished
            open_nodes[-1].add_child(finished)
