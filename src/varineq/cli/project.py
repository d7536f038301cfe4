"""Lay out an editable copy of the workflow."""

from collections.abc import Sequence
from pathlib import Path

from varineq.store.files import replacing

PARTS = ("Snakefile", "environment.yml", "config", "expected", "notebooks", "profiles", "workflow")


def lay_out(folder: Path) -> list[Path]:
    """Copy each file that `folder` lacks. Returns those that differ there, and were kept."""
    package = Path(__file__).parent.parent
    origin = package / "template" if (package / "template").is_dir() else package.parents[1]
    kept = []
    for part in PARTS:
        for source in sorted([origin / part, *(origin / part).rglob("*")]):
            name = source.relative_to(origin)
            if not source.is_file() or any(p.startswith((".", "__")) for p in name.parts):
                continue
            target = folder / name
            if not (target.exists() or target.is_symlink()):
                with replacing(target) as partial:
                    partial.write_bytes(source.read_bytes())
            elif not target.is_file() or target.read_bytes() != source.read_bytes():
                kept.append(name)
    return kept


def relocated(options: Sequence[str]) -> list[str]:
    """Snakemake's options for a run in another folder.

    A config file that exists from here, as the user's shell completed it, keeps its meaning.
    """
    result, naming_files = [], False
    for option in options:
        flag, equals, value = option.partition("=") if option.startswith("-") else ("", "", option)
        if flag:
            naming_files = flag in ("--configfile", "--configfiles")
        if naming_files and value and Path(value).is_file():
            option = f"{flag}{equals}{Path(value).absolute()}"
        result.append(option)
    return result
