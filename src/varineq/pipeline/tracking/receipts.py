"""A finished job's receipt: what it was asked, what it used and what it made."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking.fingerprints import digest, fingerprint
from varineq.store.files import write_text


def path(kind: str, name: str) -> Path:
    """Among the results, so that it goes wherever they are copied."""
    return Path(f"results/plan/{kind}/{name}.json")


def write(
    file: Path, asked: Any, used: Mapping[str, str], made: Iterable[str], ticket: str | None = None
) -> None:
    outputs = {thing: fingerprint(thing) for thing in sorted(made)}
    receipt = {"asked": digest(asked), "ticket": ticket, "things": {**used, **outputs}}
    write_text(file, json.dumps(receipt | {"made": list(outputs)}, indent=0, sort_keys=True))


def read(file: Path) -> dict[str, Any]:
    """Empty if there is none, or if it is damaged."""
    try:
        receipt = json.loads(file.read_bytes())
        return receipt if receipt.keys() >= {"asked", "ticket", "things"} else {}
    except (OSError, ValueError, AttributeError):
        return {}


def changed(receipt: Mapping[str, Any], now: Callable[[str], str] = fingerprint) -> list[str]:
    return [name for name, was in receipt.get("things", {}).items() if now(name) != was]


def holds(receipt: Mapping[str, Any], asked: Any, now: Callable[[str], str] = fingerprint) -> bool:
    """Whether the job, if it ran now, would make what is already there.

    An environment variable does not count: it is as often a switch for debugging as a setting.
    """
    same = receipt.get("asked") == digest(asked)
    return same and all(thing.startswith("variable:") for thing in changed(receipt, now))
