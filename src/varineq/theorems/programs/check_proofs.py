"""Check the proofs with Coq, and write their record. This is what `snakemake proofs` runs.

    python -m varineq.theorems.programs.check_proofs FOLDER
    python -m varineq.theorems.programs.check_proofs --digests

The second form prints the digest of each row's formula. Nothing here edits the Coq sources, and a
check that fails leaves the old record as it is.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from varineq.store import JobError
from varineq.theorems.programs import proof_record
from varineq.theorems.programs.proof_record import PROJECT, RECORD, Theorem
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.digests import digest

LIBRARY = "Varineq"  # the name under which Coq knows the folder
STATEMENTS_FILE = "Statements.v"

# The axioms that the standard library's real numbers and classical logic bring, with their modules.
ALLOWED_AXIOMS = {
    "sig_forall_dec": "Coq.Reals.ClassicalDedekindReals",
    "sig_not_dec": "Coq.Reals.ClassicalDedekindReals",
    "functional_extensionality_dep": "Coq.Logic.FunctionalExtensionality",
    "classic": "Coq.Logic.Classical_Prop",
}
# Commands that assume something without proof. Coq reports those that a theorem rests on. Looking
# for the words finds the unused ones too, and names the line.
ASSUMING = re.compile(r"\b(Admitted|admit|Axioms?|Parameters?|Conjectures?)\b")
STATEMENT = re.compile(r"\s*Definition\s+(\w+)\s*:\s*Statement\b")
ROW = re.compile(r"\s*\(\* row: (?:none|(\S+) (\S+), formula: (\S+)) \*\)\s*")
NO_COQ = (
    "Checking the proofs needs Coq 8.16, and `coqc` is not on the PATH. On Debian 12, "
    "install it with `apt install coq`. No other target needs Coq."
)


def check(folder: Path) -> None:
    """Check the proofs in the folder and record them, or raise a `JobError` that says why not."""
    if shutil.which("coqc") is None:
        raise JobError(NO_COQ)
    sources = proof_record.read_sources(folder) if folder.is_dir() else {}
    for name in (PROJECT, STATEMENTS_FILE):
        if name not in sources:
            raise JobError(f"{folder / name} is missing. `varineq reproduce` lays the proofs out.")
    theorems = _read_statements(sources[STATEMENTS_FILE])
    _refuse_other_formulas(theorems)
    _refuse_assuming(sources)
    with tempfile.TemporaryDirectory() as build:
        _compile(Path(build), sources)
        axioms = _axioms(Path(build), theorems)
    proof_record.write(folder, sources, theorems, axioms)
    print(f"Coq has checked {len(theorems)} theorems. They rest on these axioms and no others:")
    print("\n".join(f"  {axiom}" for axiom in axioms) or "  none")
    print(f"The record is {folder / RECORD}.")


def _without_comments(text: str) -> str:
    """Coq's source with the same lines, but without its comments, which may be nested."""
    depth, kept = 0, []
    for piece in re.split(r"(\(\*|\*\))", text):
        depth += piece == "(*"
        kept.append("\n" * piece.count("\n") if depth else piece)
        depth -= piece == "*)" and depth > 0
    return "".join(kept)


def _read_statements(text: str) -> list[Theorem]:
    """Each statement, with the row and the digest that the line above it names."""
    theorems = []
    lines_above = ["", *text.split("\n")]
    for number, line in enumerate(_without_comments(text).split("\n"), start=1):
        if statement := STATEMENT.match(line):
            if not (row := ROW.fullmatch(lines_above[number - 1])):
                raise JobError(
                    f"{STATEMENTS_FILE}, line {number}: the line above a statement must be "
                    "`(* row: NAME FORM, formula: DIGEST *)` or `(* row: none *)`."
                )
            theorems.append(Theorem(statement[1], (row[1], row[2]) if row[1] else None, row[3]))
    if not theorems:
        raise JobError(f"{STATEMENTS_FILE} has no line `Definition NAME : Statement := …`.")
    return theorems


def _refuse_other_formulas(theorems: list[Theorem]) -> None:
    faults = []
    for name, row, typed in theorems:
        if row is None:
            continue
        if row not in STATEMENTS:
            faults.append(f"  {name} names the row {' '.join(row)}, which does not exist")
        elif typed != (current := digest(STATEMENTS[row])):
            faults.append(f"  {name} has the digest {typed}, but its row's is now {current}")
    if faults:
        raise JobError(
            f"{STATEMENTS_FILE} does not match the formulas in Python:\n" + "\n".join(faults) + "\n"
            "Compare each of these with its row. If they say the same, type the new digest."
        )


def _refuse_assuming(sources: dict[str, str]) -> None:
    for name, text in sources.items():
        for number, line in enumerate(_without_comments(text).split("\n"), start=1):
            if name != PROJECT and (word := ASSUMING.search(line)):
                raise JobError(f"{name}, line {number}: `{word[0]}` assumes what is not proved.")


def _coqc(build: Path, file: str) -> str:
    """Compile one file, and return what Coq printed."""
    command = ["coqc", "-q", "-Q", ".", LIBRARY, f"./{file}"]
    done = subprocess.run(command, cwd=build, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise JobError(f"Coq refuses {file}:\n{done.stderr.strip()}")
    return done.stdout


def _compile(build: Path, sources: dict[str, str]) -> None:
    """Compile a copy of the sources, in the order in which the project file lists them."""
    for name, text in sources.items():
        (build / name).write_text(text, encoding="utf-8")
    listed = re.sub("#.*", "", sources[PROJECT]).split()
    for file in (word for word in listed if word.endswith(".v")):
        _coqc(build, file)


def _axioms(build: Path, theorems: list[Theorem]) -> list[str]:
    """Have Coq confirm that each theorem proves its statement, and list the axioms they rest on.

    Only the modules of the allowed axioms are imported. Coq therefore prints those axioms by their
    bare names, and any other with its module, so that none of ours can pass for one of them.
    """
    proofs = (f"({LIBRARY}.Theorems.{t.name} : {LIBRARY}.Statements.{t.name})" for t in theorems)
    script = [
        f"Require {LIBRARY}.Statements {LIBRARY}.Theorems.",
        f"Require Import {' '.join(dict.fromkeys(ALLOWED_AXIOMS.values()))}.",
        f"Definition all_theorems := (tt, {', '.join(proofs)}).",
        "Print Assumptions all_theorems.",
    ]
    (build / "AllTheorems.v").write_text("\n".join(script) + "\n", encoding="utf-8")
    # An entry begins with its name. The lines that continue it are indented.
    entries = re.findall(r"^\S.*", _coqc(build, "AllTheorems.v"), re.MULTILINE)
    if entries == ["Closed under the global context"]:
        return []
    if "Axioms:" not in entries:
        raise JobError("Coq did not list the theorems' axioms. It printed:\n" + "\n".join(entries))
    names = sorted(entry.split(" :")[0] for entry in entries if entry != "Axioms:")
    if refused := [name for name in names if name not in ALLOWED_AXIOMS]:
        raise JobError("The theorems rest on what is not proved:\n  " + "\n  ".join(refused))
    return [f"{ALLOWED_AXIOMS[name]}.{name}" for name in names]


def _command_line() -> None:
    parser = argparse.ArgumentParser(description="Check the proofs with Coq, and record them.")
    parser.add_argument("folder", nargs="?", default="proofs", type=Path)
    parser.add_argument("--digests", action="store_true", help="only print each row's digest")
    arguments = parser.parse_args()
    if arguments.digests:
        for (name, form), statement in STATEMENTS.items():
            print(f"(* row: {name} {form}, formula: {digest(statement)} *)")
        return
    try:
        check(arguments.folder)
    except JobError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _command_line()
