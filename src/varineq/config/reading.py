"""Read and merge config files, and remember the line that each key came from."""

import codecs
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from varineq.config import ConfigError

Keys = tuple[str | int, ...]
# Snakemake parses each `--configfile` before we do. If it would fail on one, as on UTF-16, then
# `varineq reproduce` passes it a stand-in file. That has only this key, with the real file's path.
STAND_IN = "varineq_configfile"
ANCHORS = "x-"  # top-level keys with this prefix are ignored, so that they can hold YAML anchors
MOST_BYTES, MOST_VALUES, DEEPEST = 20 * 10**6, 500_000, 30  # of one file, with its aliases expanded
WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def parse_scalar(text: str) -> Any:
    """Convert unquoted text to a number, a boolean or None, or else leave it as text.

    We do not use the rules of YAML 1.1, which read `1e6` as text, `010` as 8 and `no` as False.
    """
    clean = text.strip().lower().replace("−", "-").replace(".inf", "inf")
    if clean in WORDS:
        return WORDS[clean]
    for kind in (int, float):
        with suppress(ValueError):
            return kind(clean)
    return text


def parse_scalars(value: Any, read: Callable[[str], Any] = parse_scalar) -> Any:
    """`value` with every string read as a `parse_scalar`."""
    if isinstance(value, Mapping):
        return {str(key): parse_scalars(item, read) for key, item in value.items()}
    if isinstance(value, list):
        return [parse_scalars(item, read) for item in value]
    return read(value) if isinstance(value, str) else value


def _folded(path: Keys) -> Keys:
    """Normalise a path of keys, so that case and surrounding spaces do not matter."""
    return tuple(str(key).strip().lower() for key in path)


@dataclass
class ConfigSource:
    """The merged config. `places` has the file and line of each key, for error messages."""

    data: dict[str, Any] = field(default_factory=dict)
    places: dict[Keys, str] = field(default_factory=dict)
    requested_sections: set[str] = field(
        default_factory=set
    )  # the sections to build if no target is named
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    folder: Path = Path()  # of the file that gave the experiments

    def place(self, path: Keys) -> str:
        """Say where a key was given, as in “mine.yaml, line 7: experiments.sweep.p”."""
        known = (self.places.get(_folded(path[:n])) for n in range(len(path), -1, -1))
        return f"{next(filter(None, known), 'config')}: {'.'.join(map(str, path)) or 'top level'}"

    def add_file(self, file: Path) -> None:
        """Merge a config file into this config.

        If the file has `experiments`, those replace all earlier ones, and only the sections that it
        names are built. Otherwise it changes just the keys that it names.
        """
        name = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
        data = _parse(file, str(name), self)
        data = {key: value for key, value in data.items() if not key.startswith(ANCHORS)}
        self.files.append(file)
        if list(data) == [STAND_IN]:
            return self.add_file(Path(data[STAND_IN]))
        if "experiments" in data:
            self.data["experiments"], self.requested_sections, self.folder = {}, set(), name.parent
        self._merge(data)

    def add_options(self, options: Mapping[str, Any]) -> None:
        """Merge the values of `--config`, which change just the keys that they name.

        If they name only new experiments, the earlier experiments and sections are not built.
        """
        data = parse_scalars(options)
        new, old = data.get("experiments"), self.data.get("experiments")
        if isinstance(new, dict) and isinstance(old, dict) and not set(new) & set(old):
            self.data["experiments"], self.requested_sections = {}, set()
        self._merge(data)
        # Error messages about these keys must now point to `--config`, and not to a file.
        for section, keys in data.items():
            for key, value in keys.items() if isinstance(keys, dict) else [("", None)]:
                path = _folded((section, key) if key else (section,))
                inner = list(value) if section == "experiments" and isinstance(value, dict) else []
                for given in [_folded((*path, k)) for k in inner] or [path]:
                    self.places = {p: v for p, v in self.places.items() if p[: len(given)] != given}
                    self.places[given] = "--config"

    def _merge(self, data: dict[str, Any]) -> None:
        self.requested_sections |= set(data)
        for section, new in data.items():
            depth = 2 if section == "experiments" else 1
            self.data[section] = _merged(self.data.get(section), new, depth)


def _merged(old: Any, new: Any, depth: int) -> Any:
    """Merge two mappings, `depth` levels deep. Below that, a new value replaces the old whole."""
    if not (depth and isinstance(old, dict) and isinstance(new, dict)):
        return new
    if depth == 1:  # settings, whose case does not matter
        replaced = set(_folded(tuple(new)))
        old = {key: value for key, value in old.items() if key.lower() not in replaced}
    return old | {key: _merged(old.get(key), value, depth - 1) for key, value in new.items()}


def _decoded(raw: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if wide else "utf-8-sig"), False
    except UnicodeError:
        return raw.decode("cp1252", errors="replace"), True


def read_config_text(file: Path, name: str) -> tuple[str, bool]:
    """A file's text, if it is within the limits, and whether its encoding is a guess."""
    with file.open("rb") as stream:
        if len(raw := stream.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise ConfigError(f"{name}: a config may have at most {MOST_BYTES:,} bytes")
    text, guessed = _decoded(raw)
    with suppress(ValueError, RecursionError):
        json.loads(text)
        text = text.replace("\t", " ")  # JSON may indent with tabs, and YAML may not
    text = text.replace("\xa0", " ")
    _with_either_parser(lambda loader: _check_size(yaml.parse(text, loader), name))
    return text, guessed


def _with_either_parser(parse: Callable[[Any], Any]) -> Any:
    """Parse with PyYAML's fast C parser, and fall back on its Python parser if that fails.

    The Python parser accepts more, and has clearer error messages.
    """
    with suppress(yaml.YAMLError, AttributeError):  # PyYAML may be built without the C parser
        return parse(yaml.CSafeLoader)
    return parse(yaml.SafeLoader)


@dataclass
class _Extent:
    """How many values a YAML node holds, how many characters they have, and how deep they nest."""

    anchor: str | None
    values: int = 1
    characters: int = 0
    depth: int = 0


def _check_size(events: Iterable[Any], name: str) -> None:
    """Refuse a document that is too large or too deeply nested once its aliases are expanded.

    This counts the parser's events, because building a huge document would take too long.
    """
    unfinished = [_Extent(None)]  # the document, and the lists and mappings that are open in it
    anchors: dict[str | None, _Extent] = {}
    values = characters = 0
    for event in events:
        here = f"{name}, line {event.start_mark.line + 1}"
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append(_Extent(event.anchor))
            added = _Extent(None)
        elif isinstance(event, yaml.CollectionEndEvent):
            added, node = _Extent(None, values=0), unfinished.pop()
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == around.anchor for around in unfinished):
                raise ConfigError(f"{here}: this value contains itself")
            added = node = anchors.get(event.anchor, _Extent(None))
        elif isinstance(event, yaml.ScalarEvent):
            added = node = _Extent(event.anchor, characters=len(event.value))
        else:
            continue
        values, characters = values + added.values, characters + added.characters
        if values > MOST_VALUES or characters > MOST_BYTES:
            raise ConfigError(
                f"{here}: with its aliases expanded, a config may have at most {MOST_VALUES:,} "
                f"values and {MOST_BYTES:,} characters; have your problem read its data from a file"
            )
        if len(unfinished) + added.depth > DEEPEST + 1:
            raise ConfigError(f"{here}: lists and mappings may be nested {DEEPEST} deep at most")
        if not isinstance(event, yaml.CollectionStartEvent):
            anchors[node.anchor], parent = node, unfinished[-1]
            parent.values += node.values
            parent.characters += node.characters
            parent.depth = max(parent.depth, node.depth + 1)


def _parse(file: Path, name: str, source: ConfigSource) -> dict[str, Any]:
    """Read one file into a dict, and add its keys' lines and any warnings to `source`."""
    places = source.places

    def walk(node: yaml.Node, path: Keys) -> Any:
        here = f"{name}, line {node.start_mark.line + 1}"
        if isinstance(node, yaml.SequenceNode):
            return [walk(item, (*path, i)) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode):
            if guessed and not node.value.isascii():
                source.warnings.append(f"{here}: not UTF-8, so read as Windows-1252: {node.value}")
            return node.value if node.style else parse_scalar(node.value)
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key_node, value_node in node.value:
            here = f"{name}, line {key_node.start_mark.line + 1}"
            if not isinstance(key_node, yaml.ScalarNode):
                raise ConfigError(f"{here}: a key must be a name")
            key = key_node.value.strip() if path else key_node.value.strip().lower()
            if key == "<<":
                bases = walk(value_node, path)
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise ConfigError(f"{here}: << merges mappings only")
                    inherited = base | inherited
            elif key in own:
                raise ConfigError(f"{here}: {key} is given twice; keep one, or make it a list")
            else:
                places[_folded((*path, key))] = here
                own[key] = walk(value_node, (*path, key))
        return inherited | own

    try:
        text, guessed = read_config_text(file, name)
        root = _with_either_parser(lambda loader: yaml.compose(text, loader))
    except OSError as error:
        raise ConfigError(f"{name}: {error.strerror}") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise ConfigError(f"{place}: not valid YAML: {getattr(error, 'problem', error)}") from None
    if not isinstance(root, yaml.MappingNode):
        raise ConfigError(f"{name}: expected keys at the top level, such as `experiments:`")
    places[()] = name
    return walk(root, ())


def read(files: Sequence[Path], options: Mapping[str, Any]) -> ConfigSource:
    """Merge the files in order, and then the `--config` options. The default file comes first."""
    source = ConfigSource()
    for file in files:
        source.add_file(file)
    source.add_options(options)
    return source
