"""The program of the rule `proofs`: have Coq check the proofs, and write proofs/record.json.

    python -m varineq.theorems.programs.check_proofs FOLDER
    python -m varineq.theorems.programs.check_proofs --digests

In the folder, Statements.v states the theorems, and Theorems.v proves each under the same name. A
comment above each statement names its row of results/theorems.csv, and gives the digest (a hash) of
that row's formula in Python. The check fails if a digest is out of date, if a file does not
compile, or if a proof relies on something that is not proved. The old record then stays as it is.

The second command only prints the current digests. Neither command edits the Coq sources.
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
from varineq.theorems.programs.proof_record import PROJECT_FILE, RECORD_FILE, CoqTheorem
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.digests import digest

LIBRARY = "Varineq"  # the name under which Coq knows the folder
STATEMENTS_FILE = "Statements.v"

# The axioms on which Coq's standard library builds real numbers and classical logic, each with its
# module. The proofs may use no others.
ALLOWED_AXIOMS = {
    "sig_forall_dec": "Coq.Reals.ClassicalDedekindReals",
    "sig_not_dec": "Coq.Reals.ClassicalDedekindReals",
    "functional_extensionality_dep": "Coq.Logic.FunctionalExtensionality",
    "classic": "Coq.Logic.Classical_Prop",
}
# The commands of Coq that assume something without proof. Coq itself reports the assumptions that
# a theorem uses. Searching for these words also finds unused ones, and gives their line numbers.
UNPROVED_COMMAND = re.compile(r"\b(Admitted|admit|Axioms?|Parameters?|Conjectures?)\b")
# In Statements.v, the first line of a statement, and the comment that must be directly above it.
STATEMENT_LINE = re.compile(r"\s*Definition\s+(\w+)\s*:\s*Statement\b")
ROW_COMMENT = re.compile(r"\s*\(\* row: (?:none|(\S+) (\S+), formula: (\S+)) \*\)\s*")
NO_COQ = (
    "Checking the proofs needs Coq 8.16, and `coqc` is not on the PATH. On Debian 12, "
    "install it with `apt install coq`. No other target needs Coq."
)


def check(folder: Path) -> None:
    """Check the proofs in the folder and record them, or raise a `JobError` that says why not."""
    if shutil.which("coqc") is None:
        raise JobError(NO_COQ)
    sources = proof_record.read_sources(folder) if folder.is_dir() else {}
    for name in (PROJECT_FILE, STATEMENTS_FILE):
        if name not in sources:
            raise JobError(f"{folder / name} is missing. `varineq reproduce` creates it.")
    theorems = _read_statements(sources[STATEMENTS_FILE])
    _require_current_digests(theorems)
    _refuse_unproved_commands(sources)
    with tempfile.TemporaryDirectory() as build:
        _compile(Path(build), sources)
        axioms = _verify_and_list_axioms(Path(build), theorems)
    proof_record.write(folder, sources, theorems, axioms)
    print(f"Coq has checked {len(theorems)} theorems. They rest on these axioms and no others:")
    print("\n".join(f"  {axiom}" for axiom in axioms) or "  none")
    print(f"The record is {folder / RECORD_FILE}.")


def _without_comments(text: str) -> str:
    """Remove Coq's comments (* … *), which may be nested. Keep their line breaks."""
    depth, kept = 0, []
    for piece in re.split(r"(\(\*|\*\))", text):
        if piece == "(*":
            depth += 1
        kept.append("\n" * piece.count("\n") if depth else piece)
        if piece == "*)" and depth > 0:
            depth -= 1
    return "".join(kept)


def _read_statements(text: str) -> list[CoqTheorem]:
    """Find each statement in Statements.v, with the row and the digest in the comment above it."""
    theorems = []
    lines_above = ["", *text.split("\n")]
    for number, line in enumerate(_without_comments(text).split("\n"), start=1):
        if statement := STATEMENT_LINE.match(line):
            if not (row := ROW_COMMENT.fullmatch(lines_above[number - 1])):
                raise JobError(
                    f"{STATEMENTS_FILE}, line {number}: the line above a statement must be "
                    "`(* row: NAME FORM, formula: DIGEST *)` or `(* row: none *)`."
                )
            name, form, typed_digest = row.groups()
            theorems.append(CoqTheorem(statement[1], (name, form) if name else None, typed_digest))
    if not theorems:
        raise JobError(f"{STATEMENTS_FILE} has no line `Definition NAME : Statement := …`.")
    return theorems


def _require_current_digests(theorems: list[CoqTheorem]) -> None:
    """Raise a `JobError` unless each digest in Statements.v matches its formula in Python."""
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


def _refuse_unproved_commands(sources: dict[str, str]) -> None:
    """Raise a `JobError` if a Coq file declares an axiom or leaves a proof unfinished."""
    for name, text in sources.items():
        for number, line in enumerate(_without_comments(text).split("\n"), start=1):
            if name != PROJECT_FILE and (word := UNPROVED_COMMAND.search(line)):
                raise JobError(f"{name}, line {number}: `{word[0]}` assumes what is not proved.")


def _coqc(build: Path, file: str) -> str:
    """Compile one file, and return what Coq printed."""
    # -q skips the user's start-up file, and -Q gives the folder its name as a library.
    command = ["coqc", "-q", "-Q", ".", LIBRARY, f"./{file}"]
    process = subprocess.run(command, cwd=build, capture_output=True, encoding="utf-8")
    if process.returncode:
        raise JobError(f"Coq refuses {file}:\n{process.stderr.strip()}")
    return process.stdout


def _compile(build: Path, sources: dict[str, str]) -> None:
    """Compile a copy of the sources, in the order in which the file _CoqProject lists them."""
    for name, text in sources.items():
        (build / name).write_text(text, encoding="utf-8")
    listed = re.sub("#.*", "", sources[PROJECT_FILE]).split()
    for file in (word for word in listed if word.endswith(".v")):
        _coqc(build, file)


def _verify_and_list_axioms(build: Path, theorems: list[CoqTheorem]) -> list[str]:
    """Have Coq confirm that each theorem proves its statement, and list the axioms they rest on.

    We generate a Coq file that casts each theorem to its statement, and prints the assumptions of
    them all. That file imports only the modules of the allowed axioms. Coq therefore prints those
    by their bare names, and any other axiom with its module as a prefix. So an axiom in our files
    is refused even if it has the same name as an allowed one.
    """
    proofs = (f"({LIBRARY}.Theorems.{t.name} : {LIBRARY}.Statements.{t.name})" for t in theorems)
    script = [
        f"Require {LIBRARY}.Statements {LIBRARY}.Theorems.",
        f"Require Import {' '.join(dict.fromkeys(ALLOWED_AXIOMS.values()))}.",
        f"Definition all_theorems := (tt, {', '.join(proofs)}).",  # a tuple; `tt` is a dummy entry
        "Print Assumptions all_theorems.",
    ]
    (build / "AllTheorems.v").write_text("\n".join(script) + "\n", encoding="utf-8")
    # Coq prints each axiom as `name : type`, and indents any further lines of the type.
    entries = re.findall(r"^\S.*", _coqc(build, "AllTheorems.v"), re.MULTILINE)
    if entries == ["Closed under the global context"]:  # Coq's words for "no axioms"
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
