"""The families' constants are valid, and the search finds what is false by itself."""

import itertools
import weakref
from dataclasses import replace

import numpy as np
import pytest

from varineq.theorems.counterexamples.candidates import SearchRegion
from varineq.theorems.counterexamples.evolution import EvolutionarySearch
from varineq.theorems.counterexamples.high_precision import (
    high_precision_arithmetic,
    recompute,
    replay,
)
from varineq.theorems.counterexamples.long_runs import LongRunSearch
from varineq.theorems.examples.families import FAMILIES
from varineq.theorems.examples.scenarios import RUN_BATCHES, SAMPLED_POINTS
from varineq.theorems.programs.check_batch import Tally, search_for_counterexample
from varineq.theorems.programs.theorem_table import verdict
from varineq.theorems.runs.arithmetic import exp, norm, polyak
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.floors import C4, korpelevich_floor, popov_floor

VALID = [name for name, family in FAMILIES.items() if family.general]


def regions(batch, name):
    family = FAMILIES[name]
    return [
        SearchRegion(batch, name, *spans, 4) for spans in itertools.product(family.p, family.alpha)
    ]


def drawn(region, count):
    return region.candidates(np.random.default_rng(0).random((region.dimension, count)))


@pytest.mark.parametrize("name", VALID)
def test_a_familys_constants_are_valid(name):
    for region in regions(SAMPLED_POINTS, name):
        with np.errstate(all="ignore"):
            s = region.evaluate(drawn(region, 5000))
            for statement in ("quasi-sharp", "alpha-symmetric", "projection-angle"):
                outcome = STATEMENTS[statement, "printed"].judge(s, 1e-11)
                assert outcome.counted.any() or statement == "projection-angle"
                assert not outcome.violated.any(), (statement, region)
            star = s.c.nearest(s.u)
            step = s.c.F(star) / (1 + norm(s.c.F(star)))
            assert norm(s.c.project(star - step) - star).max() < 1e-10


@pytest.mark.parametrize("name", sorted(set(VALID) - {"drift"}))
def test_a_familys_constants_are_tight(name):
    """Some member fails with twice the μ, and, unless F is constant, with half the L's."""
    region = regions(SAMPLED_POINTS, name)[0]
    with np.errstate(all="ignore"):
        s = region.evaluate(drawn(region, 5000))
        c = replace(s.c, mu=2 * s.c.mu, L0=s.c.L0 / 2, L1=s.c.L1 / 2)
        for statement in ["quasi-sharp"] + ["alpha-symmetric"] * (name not in ("cup", "bowl")):
            assert (
                STATEMENTS[statement, "printed"].judge(PairSample(c, s.u, s.v), 1e-9).violated.any()
            )


@pytest.mark.parametrize("batch", RUN_BATCHES)
def test_the_search_runs_the_solvers_own_steps(batch):
    for region in regions(batch, "linear") + regions(batch, "steep"):
        values = drawn(region, 4)
        with high_precision_arithmetic():
            w = region.evaluate(values)
            for i in np.flatnonzero(np.isfinite(w.gamma).all(axis=0) & (w.gamma > 0).all(axis=0)):
                case = region.scenario({name: value[[i]] for name, value in values.items()})
                own = recompute(STATEMENTS["korpelevich-lemma", "printed"], case, 1)
                assert w.gamma[:2, i] == pytest.approx(own.gamma.astype(float), rel=1e-6, abs=0)


def found(statement, effort=1, proved=False):
    return verdict(statement, search_for_counterexample(statement, effort, Tally(), proved))


@pytest.mark.parametrize("form", ["printed", "table"])
def test_it_finds_that_popovs_linear_rate_inherits_the_wrong_floor(form):
    row, case = found(STATEMENTS["popov-linear", form])
    assert row["verdict"] == "violated"
    assert replay(STATEMENTS["popov-floor", "printed"], case, row["k"]).violated
    assert all(t == float(f"{t:.2g}") for t in (*case.x0, *case.parameters.values(), case.alpha))


def test_it_finds_that_korpelevichs_rate_needs_short_steps():
    """The rate that the proof reaches, without the term in ρ, is false at α = 1."""

    def without_rho(w):
        p = w.c.p
        speed = (p - 2) * 2 ** (1 - p) * w.c.mu * korpelevich_floor(w) * w.D0 ** (p - 2)
        return [w.D_next**2], [w.D0**2 * polyak(speed * (w.k + 1), p)]

    corrected = STATEMENTS["korpelevich-rate", "corrected"]
    row, case = found(replace(corrected, sides=without_rho))
    assert (row["verdict"], case.alpha) == ("violated", 1)
    assert 1 / (2 * 2**0.5 * np.e) > case.vectorized_problem().L1
    with high_precision_arithmetic():
        assert not corrected.judge(recompute(corrected, case, row["k"])).violated.any()


def korpelevich_rate(decay):
    """The corrected rate, with `decay(t, p)` in place of (1 + t)^(−2/(p−2))."""

    def sides(w):
        p = w.c.p
        speed = (p - 2) * 2 ** (1 - p) * w.c.mu * korpelevich_floor(w, "rate") * w.D0 ** (p - 2)
        return [w.D_next**2], [w.D0**2 * decay(speed * (w.k + 1), p)]

    return replace(STATEMENTS["korpelevich-rate", "corrected"], sides=sides)


def popov_rate(decay):
    def sides(w):
        p = w.c.p
        speed = (p - 2) * 2 ** (-p / 2) * C4(w, popov_floor(w, "corrected")) * w.R1 ** (p - 2)
        return [w.R_next_squared], [w.R1**2 * decay(speed * w.k, p)]

    return replace(STATEMENTS["popov-rate", "corrected"], sides=sides)


FALSE_ORDERS = {
    "order 3/(p-2)": lambda t, p: polyak(t, p) ** 1.5,
    "linear": lambda t, p: exp(-2 / (p - 2) * t),
}


@pytest.mark.parametrize("rate", [korpelevich_rate, popov_rate])
@pytest.mark.parametrize("order", FALSE_ORDERS)
def test_a_wrong_order_is_caught_at_the_least_effort(rate, order):
    row, case = found(rate(FALSE_ORDERS[order]), effort=0.01)
    assert row["verdict"] == "violated"
    assert not replay(rate(polyak), case, row["k"]).violated


def test_an_order_that_is_wrong_only_for_a_large_p_is_caught():
    def decay(t, p):
        return np.where(p >= 4, FALSE_ORDERS["linear"](t, p), polyak(t, p))

    case, k = next(LongRunSearch(korpelevich_rate(decay), effort=0.01).best_scenarios())
    assert case.p >= 4 and k > 100


def test_the_right_order_passes_the_long_runs():
    runs = LongRunSearch(STATEMENTS["korpelevich-rate", "tight"], effort=0.01)
    assert not list(runs.best_scenarios()) and runs.checks > 10**5


# The least slack that longer searches have found, where that is above 1.
SLACKS = {
    ("korpelevich-linear", "printed"): 1.6,
    ("korpelevich-linear", "table"): 1.85,
    ("korpelevich-linear", "improved"): 1.2,
    ("korpelevich-rate", "corrected"): 1.7,
    ("popov-linear", "caption"): 1.84,
    ("popov-linear", "corrected"): 1.64,
    ("popov-linear", "improved"): 1.28,
    ("popov-rate", "corrected"): 1.88,
    ("clipping-limit", "corrected"): 1.75,
    ("clipping-linear", "derived"): 1.03,
    ("clipping-corollary", "corrected"): 1.34,
}


@pytest.mark.parametrize("key", [*SLACKS, ("popov-floor", "improved")], ids=" ".join)
def test_the_short_search_of_a_proved_row_finds_its_slack(key):
    row, _ = found(STATEMENTS[key], proved=True)
    assert row["verdict"] == "holds"
    assert row["slack"] == pytest.approx(SLACKS.get(key, 1), rel=0.05)


@pytest.mark.parametrize("key", [("korpelevich-rate", "tight"), ("popov-linear", "corrected")])
def test_a_rate_fails_just_beyond_its_slack(key):
    stronger = STATEMENTS[key].stronger(1.03 * SLACKS.get(key, 1))
    assert found(stronger, effort=0.3)[0]["verdict"] == "violated"


def test_slack_agrees_with_a_closed_form():
    region = regions("korpelevich-theory", "wavy")[1]
    # F(u) = u, with L₀ = μ = α = 1
    case = replace(region.scenario(drawn(region, 1)), parameters={})
    statement, t = STATEMENTS["korpelevich-linear", "printed"], 1 / (2 * 2**0.5 * np.e)
    with high_precision_arithmetic():
        slack = statement.slack(recompute(statement, case, 0))
    assert slack == pytest.approx((1 - (1 - t + t**2) ** 2) / t, rel=2e-4)


def test_a_window_of_candidates_is_freed_at_once():
    region = regions("popov-theory", "linear")[0]
    window = weakref.ref(region.evaluate(drawn(region, 2)))
    assert window() is None


def test_a_search_repeats_itself():
    first, second = (
        EvolutionarySearch(STATEMENTS["popov-step", "derived"], 0.05) for _ in range(2)
    )
    assert list(first.best_scenarios()) == list(second.best_scenarios()) != []
