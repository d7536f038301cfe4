"""A row counts as proved only while Coq has checked it, and its formula is the one compared."""

import importlib.util
import itertools
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from varineq.solver import policies, scalars, step_sizes
from varineq.solver.constants import Constants
from varineq.store import JobError
from varineq.theorems.programs import check_proofs, proof_record
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.statements import STATEMENTS, Erratum, floors
from varineq.theorems.statements.digests import digest

PROOFS = Path(__file__).parents[2] / "proofs"
KEY = "korpelevich-linear", "printed"

needs_coq = pytest.mark.skipif(
    shutil.which("coqc") is None and os.environ.get("CI") != "true", reason="Coq is not installed"
)


def standing(folder):
    return proof_record.statuses(folder, [STATEMENTS[KEY]])[KEY]


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_the_committed_record_proves_every_row_that_has_no_erratum():
    """If this fails after an edit, docs/proofs.md says how to renew the digests."""
    standings = proof_record.statuses(PROOFS, STATEMENTS.values())
    wrong = {k: s for k, s in standings.items() if bool(s.proof) == bool(STATEMENTS[k].erratum)}
    assert not wrong


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda folder: edit(folder / "Theorems.v", "Qed.", "Admitted."), "sources have changed"),
        (
            lambda folder: (folder / "More.v").write_text("Axiom no : False."),
            "sources have changed",
        ),
        (lambda folder: (folder / "record.json").write_text("[]"), "cannot be read"),
        (shutil.rmtree, "There is no proofs/record.json"),
    ],
)
def test_an_edit_of_the_proofs_leaves_the_row_unproved(tmp_path, damage, reason):
    folder = shutil.copytree(PROOFS, tmp_path / "proofs")
    statements = folder / "Statements.v"  # a checkout on Windows is no edit
    statements.write_bytes(statements.read_bytes().replace(b"\n", b"\r\n"))
    assert standing(folder).proof == "korpelevich_linear_printed"
    damage(folder)
    assert standing(folder).proof is None and reason in standing(folder).reason


@pytest.mark.parametrize(
    ("holder", "name", "value"),
    [
        (floors, "C1", lambda c, radius, F_star: radius),
        (floors, "e", 2.7),
        (step_sizes, "K", lambda c: (c.L0, c.L1, c.L1)),
        (step_sizes, "theory_korpelevich_divisor", lambda c, n: n),
        (Constants, "K", property(lambda c: (1, 1, 1))),
        (scalars.largest, "body", min),
        (IterationWindow, "F_star", lambda w, k: 0),
    ],
)
def test_an_edit_of_a_helper_leaves_the_row_unproved(monkeypatch, holder, name, value):
    unrelated = STATEMENTS["power-mean", "corrected"]
    before = digest(STATEMENTS[KEY]), digest(unrelated)
    monkeypatch.setattr(holder, name, value)
    assert digest(STATEMENTS[KEY]) != before[0] and digest(unrelated) == before[1]
    assert "Its formula in Python" in standing(PROOFS).reason


def test_the_digest_covers_what_is_claimed_and_not_the_words_about_it(monkeypatch):
    statement = STATEMENTS[KEY]
    for change in (
        {"p_condition": lambda p: 2 <= p < 2.01},
        {"k_condition": lambda w: w.k > 5},
        {"batches": ("korpelevich-clipped",)},
        {"assumes": ()},
        {"first_k": 1},
        {"factor": 1.5},
        {"formula": "D_k = 0"},
    ):
        assert digest(replace(statement, **change)) != digest(statement), change
    reworded = replace(statement, meaning="Other words.", erratum=Erratum("slip", "None."))
    before = digest(statement)
    assert digest(reworded) == before
    monkeypatch.setitem(policies.POLICIES["theory"].rules, "korpelevich", policies.constant)
    assert digest(statement) != before


def test_the_digest_reads_the_code_and_not_its_layout(tmp_path):
    numbers = itertools.count()

    def digest_of(source):
        file = tmp_path / f"formula{next(numbers)}.py"
        file.write_text(source)
        spec = importlib.util.spec_from_file_location("formula", file)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return digest(replace(STATEMENTS[KEY], sides=module.sides))

    plain = "A = 2\ndef half(t, by=0): return t / A + by\ndef sides(w): return [half(w.D)], [1]\n"
    spaced = plain.replace("(w): return", "(w: int) -> int:\n 'Words.'\n\n # More.\n return")
    assert digest_of(plain) == digest_of(spaced)
    for old, new in [("= 2", "= 3"), ("t / A", "t * A"), ("by=0", "by=1"), ("w.D", "w.D_next")]:
        assert digest_of(plain.replace(old, new)) != digest_of(plain), new


@pytest.fixture
def tiny(tmp_path):
    """A folder with one easy theorem, which stands in for that of the row `KEY`."""
    files = {
        "_CoqProject": "-Q . Varineq\nStatements.v\nTheorems.v\n",
        "Statements.v": "Definition Statement := Prop.\n"
        f"(* row: {' '.join(KEY)}, formula: {digest(STATEMENTS[KEY])} *)\n"
        "Definition easy : Statement := forall P : Prop, P \\/ ~ P.\n",
        "Theorems.v": "Require Import Classical_Prop. Require Varineq.Statements.\n"
        "(* Nothing is (* here *) Admitted. *)\n"
        "Theorem easy : Statements.easy. Proof. exact classic. Qed.\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@needs_coq
def test_checking_again_does_not_prove_an_edited_formula(tiny, monkeypatch):
    check_proofs.check(tiny)
    assert standing(tiny).proof == "easy"
    files = {file: file.read_bytes() for file in tiny.iterdir()}
    assert json.loads(files[tiny / "record.json"])["axioms"] == ["Coq.Logic.Classical_Prop.classic"]
    monkeypatch.setitem(STATEMENTS, KEY, STATEMENTS[KEY].stronger(1.5))
    assert standing(tiny).proof is None
    with pytest.raises(JobError, match=f"easy has the digest .* now {digest(STATEMENTS[KEY])}"):
        check_proofs.check(tiny)
    assert standing(tiny).proof is None
    assert files == {file: file.read_bytes() for file in tiny.iterdir()}


PROOF = "Theorem easy : Statements.easy. Proof. exact classic. Qed."


@needs_coq
@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("Theorems.v", "exact classic. Qed.", "Admitted.", "Theorems.v, line 3: `Admitted`"),
        ("Theorems.v", "Theorem", "Axiom unused : False. Theorem", "line 3: `Axiom`"),
        (
            "Theorems.v",
            "Theorem",
            "Context (classic : Statements.easy). Theorem",
            "Theorems.classic",
        ),
        ("Theorems.v", "Theorem", "Unset Guard Checking. Theorem", "assumed to be guarded"),
        ("Theorems.v", PROOF, "Definition easy := I.", "Coq refuses AllTheorems.v"),
        ("Theorems.v", "exact classic.", "auto.", "Coq refuses Theorems.v"),
        ("Statements.v", "korpelevich-linear", "korpelevich-fast", "does not exist"),
        ("Statements.v", "(* row:", "(* line:", "Statements.v, line 3: the line above"),
    ],
)
def test_what_is_not_proved_is_refused_and_the_old_record_stays(tiny, file, old, new, cause):
    (tiny / "record.json").write_text("the old record")
    edit(tiny / file, old, new)
    with pytest.raises(JobError, match=cause):
        check_proofs.check(tiny)
    assert (tiny / "record.json").read_text() == "the old record"


def test_without_coq_the_check_says_what_to_install(tiny, monkeypatch):
    monkeypatch.setenv("PATH", str(tiny))
    with pytest.raises(JobError, match="apt install coq"):
        check_proofs.check(tiny)
