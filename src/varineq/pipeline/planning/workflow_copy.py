"""Lay out an editable copy of the workflow, or bring one from an earlier release up to date."""

import hashlib
import shlex
import sys
from pathlib import Path

from varineq.pipeline.compat import RETIRED
from varineq.pipeline.planning.job_environment import INSTALLED
from varineq.pipeline.tracking.ownership import PACKAGE
from varineq.store.files import replacing

PARTS = (
    "Snakefile",
    "environment.yml",
    "config",
    "expected",
    "notebooks",
    "profiles",
    "proofs",
    "workflow",
)
ORIGIN = PACKAGE / "template" if INSTALLED else PACKAGE.parents[1]
RELEASED = Path(__file__).with_name("released.sha256")  # every file that a release has laid out


def _outdated(folder: Path, name: Path) -> bool:
    """Whether this file is byte for byte that of an earlier release, and so has no edit to lose."""
    content, packaged = (folder / name).read_bytes(), ORIGIN / name
    line = f"{hashlib.sha256(content).hexdigest()}  {name}\n"
    return line in RELEASED.read_text() and packaged.is_file() and content != packaged.read_bytes()


def lay_out(folder: Path) -> dict[str, list[Path]]:
    """Copy each file that `folder` lacks or has outdated. Returns what became of which."""
    fates: dict[str, list[Path]] = {"added": [], "upgraded": [], "kept": []}
    for part in PARTS:
        for source in sorted([ORIGIN / part, *(ORIGIN / part).rglob("*")]):
            name = source.relative_to(ORIGIN)
            if not source.is_file() or any(p.startswith((".", "__")) for p in name.parts):
                continue
            target = folder / name
            if not (target.exists() or target.is_symlink()):
                fate = "added"
            elif target.is_file() and target.read_bytes() == source.read_bytes():
                continue
            else:
                fate = "upgraded" if target.is_file() and _outdated(folder, name) else "kept"
            fates[fate].append(name)
            if fate != "kept":
                with replacing(target) as partial:
                    partial.write_bytes(source.read_bytes())
    return fates


def refuse_outdated(folder: Path) -> None:
    """End the program, with the steps to take, if the rules are from an earlier release."""
    command = f"varineq reproduce {shlex.quote(str(folder))}"
    rules = filter(Path.is_file, [folder / "Snakefile", *folder.glob("workflow/rules/*.smk")])
    names = sorted(file.relative_to(folder) for file in rules)
    for name in names:
        if _outdated(folder, name):
            sys.exit(
                "An earlier release of varineq laid out this folder. To upgrade and run it, with "
                f"your edits and results kept:\n    {command}"
            )
    texts = {name: (folder / name).read_text(errors="replace") for name in names}
    if retired := [name for name in names if any(mark in texts[name] for mark in RETIRED)]:
        moves = [shlex.join(["mv", f"{folder / name}", f"{folder / name}.old"]) for name in retired]
        sys.exit(
            f"You have edited {' and '.join(map(str, retired))} of an earlier release, whose rules "
            "no longer work. Your results are kept. Set your version aside and get the new one:\n"
            + "".join(f"    {line}\n" for line in [*moves, f"{command} --dry-run"])
            + "Then copy your edits from each .old file into the new one."
        )
