"""A certificate proves its statement, and nothing that differs from it."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import pytest

from varineq.theorems.certificates import CERTIFICATES, Hypothesis, given
from varineq.theorems.checking import Tally
from varineq.theorems.proving import fault
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.verdicts import credit

each = pytest.mark.parametrize("key", CERTIFICATES, ids=" ".join)
LEMMA, DESCENT = ("korpelevich-lemma", "printed"), ("korpelevich-descent", "printed")


def edited(key, edit):
    return replace(STATEMENTS[key], sides=lambda w: edit(w, *STATEMENTS[key].sides(w)))


@each
def test_it_checks(key):
    assert fault(STATEMENTS[key], CERTIFICATES[key]) is None


@each
def test_a_wrong_coefficient_in_the_statement_breaks_it(key):
    def edit(w, left, right):
        return left, [*right[:-1], right[-1] * (1 + 2**-40)]

    assert fault(edited(key, edit), CERTIFICATES[key]) == "the identity does not hold"


@each
def test_a_wrong_multiplier_breaks_it(key):
    *uses, (weight, hypothesis) = CERTIFICATES[key].uses
    wrong = [*uses, (lambda w: weight(w) * Fraction(999, 1000), hypothesis)]
    assert "identity" in fault(STATEMENTS[key], CERTIFICATES[key]._replace(uses=wrong))


@pytest.mark.parametrize("name", ["projection-descent", "clipping-descent", "popov-linear"])
def test_a_corrections_certificate_does_not_prove_the_printed_form(name):
    assert "identity" in fault(STATEMENTS[name, "printed"], CERTIFICATES[name, "corrected"])


def test_an_identity_of_numbers_that_fails_for_vectors_is_no_proof():
    def edit(w, left, right):  # ‖x‖²‖y‖² = ⟨x, y⟩² on a line only
        return [*left, sum(w.x**2) * sum(w.y**2)], [*right, sum(w.x * w.y) ** 2]

    assert "identity" in fault(edited(LEMMA, edit), CERTIFICATES[LEMMA])


def test_a_negative_multiplier_is_no_proof():
    true, gap = CERTIFICATES[LEMMA], Hypothesis("a square", lambda w: w.ahead)
    false = edited(LEMMA, lambda w, left, right: (left, [*right, -w.ahead]))
    assert "negative" in fault(false, true._replace(uses=[*true.uses, (lambda w: -1, gap)]))
    assert "negative" in fault(false, true._replace(squares=lambda w: true.squares(w) - w.ahead))


def test_a_row_about_other_steps_is_no_hypothesis():
    borrowed = CERTIFICATES["backtracking-descent", "derived"]
    assert "not claimed" in fault(STATEMENTS[DESCENT], borrowed)


def test_a_certificate_counts_only_while_what_it_rests_on_holds():
    rows = {key: {"verdict": "holds", "basis": "search"} for key in STATEMENTS}
    rows["korpelevich-step", "derived"]["verdict"] = "violated"
    credit(rows, defaultdict(lambda: Tally(certified=True)))
    assert ("korpelevich-step", "derived") in given(("korpelevich-linear", "printed"))
    keys = LEMMA, DESCENT, ("korpelevich-linear", "printed")
    assert [rows[key]["basis"] for key in keys] == ["certificate", "search", "search"]
