"""Merge the config files and Snakemake's `--config` options into one config.

The result, a `ConfigSource`, is not yet validated. It records where each key was given, so that an
error message can name the file and the line. A *section* is a key at the top level of a config,
such as `experiments` or `theorems`. config/README.md gives the rules of merging for users.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from varineq.config import Keys
from varineq.config.yaml_files import normalized_keys, parse_file, parse_scalar

# Snakemake parses each `--configfile` before we do. If it would fail on one, as on UTF-16, then
# `varineq reproduce` passes it a stand-in file. That has only this key, with the real file's path.
STAND_IN = "varineq_configfile"
# Top-level keys with this prefix are ignored, so that they can hold values for YAML's aliases.
IGNORED_PREFIX = "x-"


def read(files: Sequence[Path], options: Mapping[str, Any]) -> "ConfigSource":
    """Merge the files in order, and then the `--config` options. The default file comes first."""
    source = ConfigSource()
    for file in files:
        source.add_file(file)
    source.add_options(options)
    return source


def parse_scalars(value: Any, parse: Callable[[str], Any] = parse_scalar) -> Any:
    """Return a copy of nested lists and mappings, with `parse` applied to each string value."""
    if isinstance(value, Mapping):
        return {str(key): parse_scalars(item, parse) for key, item in value.items()}
    if isinstance(value, list):
        return [parse_scalars(item, parse) for item in value]
    return parse(value) if isinstance(value, str) else value


@dataclass
class ConfigSource:
    """The merged config in `data`, and where its parts came from."""

    data: dict[str, Any] = field(default_factory=dict)
    # Where each key was given, such as "mine.yaml, line 7". It is looked up by its path, such as
    # ("experiments", "mine", "p"), in the spelling that `normalized_keys` gives.
    places: dict[Keys, str] = field(default_factory=dict)
    # The sections that Snakemake builds if its command names no target.
    requested_sections: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    # The folder of the file that gave the experiments. The files that they name are sought there.
    folder: Path = Path()

    def place(self, path: Keys) -> str:
        """Say where a key was given, as in "mine.yaml, line 7: experiments.mine.p".

        A key that was not given, such as a missing one, gets the line of its nearest parent.
        """
        parents = (normalized_keys(path[:length]) for length in range(len(path), -1, -1))
        origin = next((self.places[keys] for keys in parents if keys in self.places), "config")
        return f"{origin}: {'.'.join(map(str, path)) or 'top level'}"

    def add_file(self, file: Path) -> None:
        """Merge a config file into this config.

        If the file has `experiments`, those replace all earlier ones, and only the sections in this
        file are built. Otherwise the file changes just the keys that it names.
        """
        short_path = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
        parsed = parse_file(file, str(short_path))
        self.files.append(file)
        self.places |= parsed.places
        self.warnings += parsed.warnings
        data = {k: v for k, v in parsed.data.items() if not k.startswith(IGNORED_PREFIX)}
        if list(data) == [STAND_IN]:
            self.add_file(Path(data[STAND_IN]))
            return
        if "experiments" in data:
            self._discard_experiments()
            self.folder = short_path.parent
        self._merge(data)

    def add_options(self, options: Mapping[str, Any]) -> None:
        """Merge the values of `--config`, which change just the keys that they name.

        If they name only new experiments, the earlier experiments and sections are not built.
        """
        data = parse_scalars(options)
        new, old = data.get("experiments"), self.data.get("experiments")
        if isinstance(new, dict) and isinstance(old, dict) and new.keys().isdisjoint(old):
            self._discard_experiments()
        self._merge(data)
        # Error messages about these keys must now point to `--config`, and not to a file.
        for path in map(normalized_keys, _replaced_paths(data)):
            self.places = {
                keys: place for keys, place in self.places.items() if keys[: len(path)] != path
            }
            self.places[path] = "--config"

    def _discard_experiments(self) -> None:
        """Remove the experiments so far. The other sections stay, but are no longer requested."""
        self.data["experiments"] = {}
        self.requested_sections = set()

    def _merge(self, data: dict[str, Any]) -> None:
        self.requested_sections |= set(data)
        for section, new in data.items():
            merge = _merge_experiments if section == "experiments" else _merge_keys
            self.data[section] = merge(self.data.get(section), new)


def _merge_experiments(old: Any, new: Any) -> Any:
    """Merge the keys of the experiments that have the same name, and keep all the others."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {name: _merge_keys(old.get(name), keys) for name, keys in new.items()}


def _merge_keys(old: Any, new: Any) -> Any:
    """Merge one experiment or section.

    A key in `new` replaces the whole value of the same key in `old`, so nested mappings are not
    merged. Two keys that differ only in upper and lower case count as the same.
    """
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    replaced = set(normalized_keys(new))
    return {key: value for key, value in old.items() if key.lower() not in replaced} | new


def _replaced_paths(data: dict[str, Any]) -> list[Keys]:
    """List the path of each value that merging `data` replaces whole."""
    paths: list[Keys] = []
    for section, content in data.items():
        if not isinstance(content, dict):
            paths.append((section,))
            continue
        for key, value in content.items():
            if section == "experiments" and isinstance(value, dict) and value:
                paths += [(section, key, experiment_key) for experiment_key in value]
            else:
                paths.append((section, key))
    return paths
