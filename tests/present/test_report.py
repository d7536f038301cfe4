"""The report's sentences follow the results, whatever those are."""

import html
import re

import pandas as pd
import pytest

from tests.checks.test_claims import field
from tests.conftest import ROOT
from varineq.claims.definitions import CLAIMS
from varineq.claims.definitions import CLAIMS as WORDING
from varineq.claims.verdicts import judge
from varineq.pipeline.steps import notebook as notebooks
from varineq.present import claims, markup, rankings, reach, statements, table1, verdicts
from varineq.present.page import MARKDOWN
from varineq.theorems.notes import FLAWS
from varineq.theorems.statements import STATEMENTS


def theorems(false=FLAWS, untested=(), proved=()):
    rows = []
    for key in STATEMENTS:
        row = {"statement": key[0], "form": key[1], "verdict": "holds", "checks": 9}
        row |= {"basis": "certificate" if key in proved else "search", "slack": 1.25}
        if key in false:
            row |= {"verdict": "violated", "basis": "counterexample", "slack": None}
            row |= {"problem": "paper", "p": 4, "alpha": 1, "x0": "[1, 1]", "k": 0}
            row |= {"lhs": 1.00000002, "rhs": 1.00000001, "command": "varineq replay it"}
        rows.append(row | {"verdict": "untested", "basis": None} if key in untested else row)
    return pd.DataFrame(rows)


def races(slow=lambda **key: False):
    """The baseline wins, but where it is `slow`."""
    found = field(lambda runner, **key: 5 if "golden" not in runner else 9 if slow(**key) else 1)
    return found.assign(to_unit_ball=3)


def judged(races):
    return map(pd.DataFrame, judge(races, 100))


CLAIMED, _ = judged(races())


def point(text, title):
    return next((line for line in text.splitlines() if line.startswith(f"- **{title}")), "")


def test_the_opening_sorts_failures_by_weight_under_the_papers_numbers():
    text = verdicts.lead(theorems(), CLAIMED)
    assert text.startswith("**The main results stand, once slips are corrected")
    assert "7.1 (c)" in point(text, "Errors") and "7.1 (c)" not in point(text, "Slips")
    assert "6.3 (a, b)" in point(text, "Slips") and "5.2 (a, b)" in point(text, "Hold")
    assert f"and {len({name for name, _ in FLAWS})} fail." in text  # a variant is no new failure
    assert not any(name in text for name in [*WORDING, *(name for name, _ in STATEMENTS)])
    assert CLAIMS
    assert "by the caption" in point(text, "Slips") and "caption" not in point(text, "Hold")


def test_the_opening_does_not_pass_over_a_claim_that_holds_from_some_starts_only():
    rows = CLAIMED.query("claim == 'projection-fastest'")
    rows = rows.assign(verdict=["not reproduced", "partly"], evidence="Turns on the budget:")
    assert "(for us, not at p = 3; partly at p = 4)" in verdicts.lead(theorems(), rows)


def test_a_paper_without_faults():
    rows = theorems(false=())
    text = verdicts.lead(rows, CLAIMED) + verdicts.brief(rows, CLAIMED)
    assert "none fails" in text and not re.search("[Ss]lip|Errors|[Cc]orrect", text)
    assert statements.errata(rows) == "No statement fails."


@pytest.mark.parametrize(
    ("key", "place"),
    [(("korpelevich-descent", "printed"), "5.2 (a)"), (("popov-floor", "corrected"), "6.2 (b)")],
)
def test_a_new_failure_is_not_passed_off_as_a_slip(key, place):
    rows = theorems(false={*FLAWS, key})
    text = verdicts.lead(rows, CLAIMED)
    assert "do not bear out" in text and "Each failure" not in text
    assert place in point(text, "Fail, and") and place not in point(text, "Slips")
    assert place in verdicts.brief(rows, CLAIMED).splitlines()[1]
    assert place in statements.errata(rows).split("cannot tell")[1].split("\n### ")[0]


def test_a_proofs_version_is_named_where_it_alone_fails():
    text = verdicts.lead(theorems(false=[("popov-rate", "appendix")]), CLAIMED)
    assert "Proof of Theorem 6.3 (b)" in point(text, "Slips")


def test_what_is_untested_does_not_hold():
    text = verdicts.lead(theorems(untested=[("korpelevich-linear", "printed")]), CLAIMED)
    assert "5.3 (a)" in point(text, "Untested") and "5.3" not in point(text, "Hold")
    assert "1 is untested" in text and "do not bear out" in text


def test_a_proof_names_what_rests_on_search():
    descent, lemma, step = (
        ("korpelevich-descent", "printed"),
        ("korpelevich-lemma", "printed"),
        ("korpelevich-step", "derived"),
    )

    def basis(**options):
        row = re.search('id="korpelevich-descent".*?</tr>', statements.tables(theorems(**options)))
        return re.sub("<.*?>", "", row[0]).replace("&nbsp;", " ")

    assert "no counterexample found; slack 1.25" in basis()
    assert "proved, given korpelevich-step and Lemma B.1 (first part);" in basis(
        proved=[descent, lemma]
    )
    assert "Lemma 5.1" in basis(proved=[descent])
    assert "(which fails)" in basis(proved=[descent, lemma], false=[step])


def test_a_counterexample_shows_the_digits_that_differ_and_every_formula_renders():
    page = MARKDOWN.render(statements.errata(theorems()) + "\n\n" + statements.counts(theorems()))
    assert "1.00000002" in page and "1.00000001" in page
    assert not re.search(r"[\\$]", html.unescape(page))


@pytest.mark.parametrize(
    ("slow", "words"),
    [
        (lambda **key: False, "tried shows that all three methods beat the golden ratio baseline;"),
        (
            lambda p, **key: p == 3,
            "shows that all three methods beat the golden ratio baseline (at p = 4)",
        ),
        (
            lambda first_step, **key: first_step > 0,
            "open (the baseline's first step) decides whether all three",
        ),
        (lambda **key: True, "tried shows that every method slows"),
    ],
)
def test_a_claim_is_false_only_if_no_setting_supports_it(slow, words):
    claimed, _ = judged(races(slow))
    assert words in point(verdicts.lead(theorems(), claimed), "Experiments")


def test_the_grid_puts_each_share_under_its_setting():
    _, settings = judged(races(lambda unit, first_step, **key: unit == "calls" and first_step > 0))
    own = settings.query("claim == 'beats-golden' and baseline == 'eg_plus' and p == 3")
    grid = claims.grid(own, 100)
    rows = [re.findall(r">([^<]+)</t", row) for row in grid.split("<tr>")[3:]]
    assert rows == [["probe", "3", "0", "0", "0"], ["0.001", "3", "0", "100", "0"]]
    assert grid.count("ours") == 1


def traces(floor):
    run = {"statement": "korpelevich-floor", "shown": "printed", "form": "printed"}
    run |= {"problem": "paper", "p": 4, "x0": "[10, 10]", "violated": False}
    return pd.DataFrame(run | {"k": [0, 1], "lhs": floor, "rhs": [0.02, 0.5]})


def rates(bound):
    run = {"method": "popov", "p": 8, "form": "corrected", "iterations": 1000, "floor": 1e-9}
    return pd.DataFrame([run | {"bound": bound, "measured": 150, "first_violation": None}])


def test_only_a_true_and_idle_bound_is_called_so():
    text = reach.emptiness(theorems(), traces(1e-42), rates(199.9), [10, 10])
    assert "40 decades at p = 4" in text and "Popov at p = 8" in text
    assert "says little" in table1.numbers(rates(199.9), [10, 10])[0].iloc[0, -1]
    assert not reach.summary(theorems(), traces(1e-3), rates(190), [10, 10])
    false = theorems(false=[("korpelevich-floor", "printed"), ("popov-rate", "corrected")])
    assert not reach.summary(false, traces(1e-42), rates(199.9), [10, 10])


@pytest.mark.parametrize(
    ("ends", "expected"),
    [
        ([1, 2, 3, 4, 5, 6], [True, True, True]),
        ([1, 2, 3, 4, 2.5, 6], [False, True, True]),
        ([1, 4.5, 3, 4, 5, 6], [True, False, True]),
        ([1, 2, 3, 4, 6, 5], [True, True, False]),
    ],
)
def test_the_rankings_are_read_from_the_runs(ends, expected):
    runners = [("projection", "clipped"), ("popov", "theory"), ("eg_plus", "golden")]
    runs = pd.DataFrame(
        [(*r, p) for r in runners for p in (3, 4)], columns=["method", "policy", "p"]
    )
    runs = runs.assign(start=0, status="max_iterations", distance=ends)
    assert list(rankings.rankings(runs).values()) == expected


def test_a_users_text_stays_text():
    name = "_a_*b* <i>$x$ [c](d)"
    assert html.unescape(MARKDOWN.renderInline(markup.literal(name))) == name
    assert "<" not in MARKDOWN.renderInline(markup.literal(name))


def test_the_report_needs_no_experiment_and_no_failure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claimed, settings = judged(found := races())
    files = {"theorems": theorems(false=()), "claims": claimed, "claim_settings": settings}
    files |= {f"races/{runner}": own for runner, own in found.groupby("runner")}
    files["checks/traces"] = traces(1e-3)[:0]
    files["orders"] = pd.read_csv(ROOT / "expected/orders.csv").query("p == 2")
    files["checks/orders"] = pd.DataFrame({"p": [2]})
    files["../figures/table1"] = rates(1)
    for name, table in files.items():
        (path := (tmp_path / f"results/{name}.csv").resolve()).parent.mkdir(
            parents=True, exist_ok=True
        )
        table.to_csv(path, index=False)
    for name in ("table1", "constants"):
        (tmp_path / f"figures/{name}.md").write_text("a table")
    config = {"experiments": {}, "table1": {"start": [[10, 10]]}}
    notebooks.main(
        {"config": config}, str(ROOT / "notebooks/report.ipynb"), "out.ipynb", "out.html"
    )
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "none fails" in page and "Our Figure 1" not in page
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall('id="(.*?)"', page))
    assert len((tmp_path / "results/verdicts.txt").read_text("utf-8").splitlines()) == 3
