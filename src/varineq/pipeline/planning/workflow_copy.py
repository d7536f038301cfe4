"""Copy the workflow into a user's folder, and upgrade a copy that an earlier release has made.

The command `varineq reproduce FOLDER` does this, so that someone who has installed the package with
pip gets a Snakefile, a config and notebooks to edit. An upgrade must never overwrite such an edit.
So a file is replaced only if its hash shows it to be exactly as some release shipped it.
"""

import hashlib
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

from varineq.pipeline.compat import UNSUPPORTED_CODE
from varineq.pipeline.planning.job_environment import IS_FROM_WHEEL
from varineq.pipeline.tracking.ownership import PACKAGE
from varineq.store.files import replacing

# The files and folders that are copied.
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
# They come from a folder inside the installed package, or from the top folder of a clone.
ORIGIN = PACKAGE / "template" if IS_FROM_WHEEL else PACKAGE.parents[1]
# A list with a line "hash  path" for each file of PARTS in each earlier release.
RELEASED_HASHES = Path(__file__).with_name("released.sha256")


def lay_out(folder: Path) -> dict[str, list[Path]]:
    """Copy the workflow into `folder`. Return the files that were "added", "upgraded" or "kept".

    A kept file is one that the user has edited. A file that is up to date is in none of the lists.
    """
    outcomes: dict[str, list[Path]] = {"added": [], "upgraded": [], "kept": []}
    for name in _workflow_files():
        content, target = (ORIGIN / name).read_bytes(), folder / name
        if not (target.exists() or target.is_symlink()):
            outcome = "added"
        elif target.is_file() and target.read_bytes() == content:
            continue
        elif target.is_file() and _is_unedited_old_version(folder, name):
            outcome = "upgraded"
        else:
            outcome = "kept"
        outcomes[outcome].append(name)
        if outcome != "kept":
            with replacing(target) as partial:
                partial.write_bytes(content)
    return outcomes


def _workflow_files() -> Iterator[Path]:
    """Yield the relative path of each file to copy, without hidden files and __pycache__."""
    for part in PARTS:
        for path in sorted([ORIGIN / part, *(ORIGIN / part).rglob("*")]):
            name = path.relative_to(ORIGIN)
            if path.is_file() and not any(piece.startswith((".", "__")) for piece in name.parts):
                yield name


def _is_unedited_old_version(folder: Path, name: Path) -> bool:
    """Whether a file is exactly as an earlier release had it, and has been changed in this one."""
    content, current = (folder / name).read_bytes(), ORIGIN / name
    was_released = f"{hashlib.sha256(content).hexdigest()}  {name}\n" in RELEASED_HASHES.read_text()
    return was_released and current.is_file() and content != current.read_bytes()


def refuse_outdated(folder: Path) -> None:
    """Exit with instructions if the folder's Snakefile or rules must be upgraded before a run."""
    upgrade_command = f"varineq reproduce {shlex.quote(str(folder))}"
    paths = [folder / "Snakefile", *folder.glob("workflow/rules/*.smk")]
    names = sorted(path.relative_to(folder) for path in paths if path.is_file())
    if any(_is_unedited_old_version(folder, name) for name in names):
        sys.exit(
            "An earlier release of varineq laid out this folder. To upgrade and run it, with "
            f"your edits and results kept:\n    {upgrade_command}"
        )
    # An edited file from an earlier release is accepted, unless it needs something that is gone.
    if broken := [name for name in names if _has_unsupported_code(folder / name)]:
        commands = [
            shlex.join(["mv", f"{folder / name}", f"{folder / name}.old"]) for name in broken
        ]
        commands.append(f"{upgrade_command} --dry-run")
        sys.exit(
            f"You have edited {' and '.join(map(str, broken))} of an earlier release, whose rules "
            "no longer work. Your results are kept. Set your version aside and get the new one:\n"
            + "".join(f"    {command}\n" for command in commands)
            + "Then copy your edits from each .old file into the new one."
        )


def _has_unsupported_code(file: Path) -> bool:
    text = file.read_text(errors="replace")
    return any(code in text for code in UNSUPPORTED_CODE)
