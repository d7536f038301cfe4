"""The report's sentences follow the results, whatever those are."""

import base64
import html
import io
import math
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from fontTools.ttLib import TTFont

import varineq
from tests.checks.test_claims import field
from tests.conftest import ROOT
from varineq.claims.claim_table import judge
from varineq.claims.definitions import CLAIMS
from varineq.pipeline.programs import cell, notebook
from varineq.present import curves, markup, mathml, rankings, style, table1
from varineq.present.page import MARKDOWN
from varineq.present.report import (
    bounds,
    claim_details,
    claims,
    costs,
    errata,
    gallery,
    statements,
    verdicts,
)
from varineq.problems.powers import paper
from varineq.theorems.statements import STATEMENTS

FALSE = {key for key, entry in STATEMENTS.items() if entry.erratum}


def theorems(false=FALSE, untested=(), searched=()):
    """A theorems.csv in which every row is proved, but for those named."""
    rows = []
    for key in STATEMENTS:
        row = {"statement": key[0], "form": key[1], "verdict": "holds", "checks": 9}
        row |= {"basis": "certificate", "slack": 1.25, "proof": "a_proof"}
        if key in searched:
            row |= {"basis": "search", "proof": None}
        if key in untested:
            row |= {"verdict": "untested", "basis": None, "proof": None}
        if key in false:
            row |= {"verdict": "violated", "basis": "counterexample", "slack": None, "proof": None}
            row |= {"problem": "paper", "p": 4, "alpha": 1, "x0": "[1, 1]", "k": 0}
            row |= {"lhs": 1.00000002, "rhs": 1.00000001, "command": "varineq replay it"}
        rows.append(row)
    return pd.DataFrame(rows)


def races(slow=lambda **key: False):
    """Races that the baseline wins, but where it is `slow`."""
    found = field(lambda runner, **key: 5 if "golden" not in runner else 9 if slow(**key) else 1)
    return found.assign(to_unit_ball=3)


def judged(races):
    return map(pd.DataFrame, judge(races, 100))


CLAIMED, SETTINGS = judged(races())


def words(markdown):
    """The text that a reader sees."""
    return " ".join(html.unescape(re.sub("<.*?>", " ", MARKDOWN.render(markdown))).split())


def line(rows, result):
    """A result's line in the table of theorems."""
    return words(next(r for r in statements.table(rows).split("<tr>") if f"**{result}**" in r))


@pytest.mark.parametrize("folder", ["expected", "results"])
def test_the_readme_has_the_verdicts(folder):
    files = [ROOT / folder / name for name in ("theorems.csv", "claims.csv")]
    if folder == "results" and not all(file.exists() for file in files):
        pytest.skip("the checks have not been run here")
    headline = verdicts.headline(*map(pd.read_csv, files))
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert " ".join(headline.split()) in readme, f"README.md should say:\n{headline}"


def test_the_opening_needs_no_number_or_name_of_ours():
    text = verdicts.opening(theorems(), CLAIMED)
    assert text.startswith("**The paper's main results hold, once some slips are corrected")
    assert (
        "one error changes a conclusion" in text
        and "Each statement that we checked is proved" in text
    )
    assert not re.search(r"(Theorem|Lemma|Corollary|Proposition)s? \w", text)
    assert not any(name in text for name in [*CLAIMS, *(name for name, _ in STATEMENTS)])


def test_no_verdict_is_read_from_the_evidence():
    claimed, settings = judged(races(lambda first_step, **key: first_step > 0))
    reworded = claimed.assign(evidence="Turns on nothing: Reproduced in 0")

    def told(rows):
        return verdicts.headline(theorems(), rows), claims.beside_paper(rows, settings, *CLAIMS)

    assert told(reworded) == told(claimed) != told(claimed.assign(depends_on=""))


def test_the_table_has_a_line_for_each_result_and_the_tally_counts_those():
    rows = theorems()
    assert line(rows, "Theorem 5.2").endswith("Korpelevich converges proved")
    assert "(a): proved (b) : false by a slip, with a proved correction" in line(
        rows, "Theorem 5.3"
    )
    assert "Corollary 4.2" not in statements.table(
        rows
    )  # Our objection to it is not a proof of it.
    lines = [words(text) for text in statements.table(rows).split("<tr>")[2:]]
    false = sum("false" in text for text in lines)
    assert statements.tally(rows) == (
        f"Of the {len(lines)} results that we check, {len(lines) - false} hold and {false} are "
        "false in some part."
    )


def test_a_paper_without_faults():
    rows = theorems(false=())
    text = verdicts.opening(rows, CLAIMED) + verdicts.brief(rows, CLAIMED)
    assert "none is false" in text and not re.search("slip|error|correct", text)
    assert errata.errata(rows) == "No statement fails." and not statements.consequences(rows)


@pytest.mark.parametrize(
    ("key", "place"),
    [
        (("korpelevich-descent", "printed"), "Theorem 5.2 (a)"),
        (("popov-floor", "corrected"), "Theorem 6.2 (b)"),
    ],
)
def test_a_new_failure_is_not_passed_off_as_a_slip(key, place):
    rows = theorems(false={*FALSE, key})
    text = verdicts.opening(rows, CLAIMED)
    assert "cannot confirm" in text and "Not every false statement" in text and place in text
    assert "with no correction that holds" in line(rows, place[:-4])
    assert place in statements.consequences(rows).partition("cannot tell")[2]
    assert place in errata.errata(rows).split("cannot tell")[1].split("\n#### ")[0]


def test_a_failure_of_our_own_is_told():
    rows = theorems(false={*FALSE, ("korpelevich-rate", "tight"), ("popov-step", "improved")})
    assert "Of our own results, a counterexample refutes" in verdicts.opening(rows, CLAIMED)
    assert "false" in words(statements.stated(rows, "korpelevich-rate", "tight"))
    assert "1 false" in words(statements.joint_verdict(rows.query("form == 'improved'")))


def test_a_proofs_version_is_named_where_it_alone_fails():
    assert "the proof's version" not in line(theorems(), "Theorem 6.3")
    alone = theorems(false=[("popov-rate", "appendix")])
    assert "(b) in the proof's version" in line(alone, "Theorem 6.3")


def test_a_row_that_falls_back_from_proved_is_not_called_proved():
    limit, correction = ("korpelevich-limit", "printed"), ("power-mean", "corrected")
    rows = theorems(untested=[limit], searched=[correction])
    text = verdicts.opening(rows, CLAIMED)
    assert "leaves some untested" in text and "Each statement that we checked is proved" not in text
    assert "(a) and (b): proved (c): untested" in line(rows, "Theorem 5.2")
    assert "a correction that is not proved" in line(rows, "Lemma B.4")
    reasons = pd.DataFrame(
        [[*limit, "Its formula changed."]], columns=["statement", "form", "reason"]
    )
    assert "untested. Its formula changed." in statements.proofs(rows, reasons)
    assert "apart from this run" in statements.proofs(rows)
    assert "Coq" not in statements.proofs(theorems(searched=STATEMENTS))


def test_a_counterexample_shows_the_digits_that_differ_and_every_formula_renders():
    rows = theorems()
    text = words(markup.paragraphs(errata.errata(rows), statements.full_table(rows)))
    assert "1.00000002" in text and "1.00000001" in text and not re.search(r"[\\$]", text)


@pytest.mark.parametrize(
    ("slow", "expected"),
    [
        (lambda **key: False, "shows that all three methods beat the paper's baseline,"),
        (lambda p, **key: p == 3, "methods beat the paper's baseline (at p = 4)"),
        (
            lambda first_step, **key: first_step > 0,
            "first step size. With our choices, one claim does not hold: that all three",
        ),
        (lambda **key: True, "tried shows that every method slows"),
    ],
)
def test_a_claim_is_false_only_if_no_setting_supports_it(slow, expected):
    claimed, _ = judged(races(slow))
    assert expected in verdicts.opening(theorems(), claimed)


def test_a_claim_stands_beside_its_verdict_at_each_p():
    rows = CLAIMED.query("claim == 'projection-fastest'")
    rows = rows.assign(verdict=["not reproduced", "partly"], share=[0, 0.35], depends_on="budget")
    text = words(claims.beside_paper(rows, None, "projection-fastest", "slows-with-p"))
    assert "not reproduced at p = 3; partly at p = 4 (35% of the starts)" in text
    assert "changes with the start and the length of the runs" in claim_details.folds(
        rows, SETTINGS
    )
    assert text.endswith("untested with this config.")


def test_the_grid_puts_each_share_under_its_setting():
    _, settings = judged(races(lambda unit, first_step, **key: unit == "calls" and first_step > 0))
    own = settings.query("claim == 'beats-golden' and baseline == 'eg_plus' and p == 3")
    grid = claim_details.grid(own, 100)
    rows = [re.findall(r">([^<]+)</t", row) for row in grid.split("<tr>")[3:]]
    assert rows == [["probe", "3", "0", "0", "0"], ["0.001", "3", "0", "100", "0"]]
    assert grid.count("ours") == 1


def test_the_way_to_distance_1_takes_as_long_as_the_report_says():
    assert r"at least $2 \times 10^{6}$" in claims.unit_ball_caveat()
    assert sum(100 / (100 + k) for k in range(2 * 10**6)) < claims.FAR_START - 1


def traces(floor):
    run = {"statement": "korpelevich-floor", "shown": "printed", "form": "printed"}
    run |= {"problem": "paper", "p": 4, "x0": "[10, 10]", "violated": False}
    return pd.DataFrame(run | {"k": [0, 1], "lhs": floor, "rhs": [0.02, 0.5]})


def rates(bound):
    run = {"method": "popov", "p": 8, "form": "corrected", "iterations": 1000, "floor": 1e-9}
    run |= {"bound": bound, "measured": 150, "first_violation": None, "formula": "x"}
    return pd.DataFrame([run])


def test_only_a_true_and_loose_bound_is_called_so():
    text = bounds.looseness(theorems(), traces(1e-42), rates(199.9), [10, 10])
    assert "40 decades at p = 4" in text and "Popov at p = 8" in text
    assert "says little" in table1.numbers(rates(199.9), [10, 10])[0].iloc[0, -1]
    assert not bounds.summary(theorems(), traces(1e-3), rates(190), [10, 10])
    false = theorems(false=[("korpelevich-floor", "printed"), ("popov-rate", "corrected")])
    assert not bounds.summary(false, traces(1e-42), rates(199.9), [10, 10])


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


def solved(path, method, policy, p, iterations, **settings):
    """Solve the paper's problem from (10, 10), and return the run's row of a summary."""
    settings |= {"problem": "paper", "arguments": {"p": p}, "constraint": None, "p": p, "alpha": 1}
    settings |= {"method": method, "policy": policy, "beta": None, "step": None, "compile": False}
    spec = cell.Cell(**settings, starts=[[10, 10]], iterations=iterations, tolerance=0)
    (result,), metadata = cell.run(spec)
    cell.save(str(path), [result], metadata)
    row = {"method": method, "policy": policy, "p": p, "start": 0, "trajectory": str(path)}
    return row | {"status": result.status, "distance": math.hypot(*result.x)}


def test_a_cost_is_exact_or_marked_as_a_bound(tmp_path):
    distances = []
    varineq.solve(
        paper(4),
        [10, 10],
        method="korpelevich",
        policy="improved",
        tol=0,
        maxiter=3500,
        callback=lambda x: distances.append(math.hypot(*x)),
    )
    arrival = next(k for k, distance in enumerate(distances, 1) if distance <= 1e-6)
    runs = pd.DataFrame(
        [
            solved(tmp_path / "a", "projection", "clipped", 2.1, 400),
            solved(tmp_path / "b", "projection", "clipped", 4, 400),
            solved(tmp_path / "c", "korpelevich", "improved", 2.1, 400),
            solved(tmp_path / "d", "korpelevich", "improved", 4, 3500),
        ]
    )
    assert f"| 228 | ends at {runs['distance'][1]:.2g} |" in costs.table(runs)
    bound = re.search(r"\| 350 \| ≤ (\S+) \|", costs.table(runs))[1]
    assert arrival <= int(bound.replace(",", "")) < 1.05 * arrival
    lead = costs.improved_against_projection(runs)
    assert re.search("overtakes projection at p = 4, but .* p = 2.1", lead)
    assert not costs.table(runs.assign(p=3)) and not costs.improved_against_projection(runs[:2])


def test_a_users_text_stays_text():
    name = "_a_*b* <i>$x$ [c](d) \\ `e`"
    for escape in (markup.literal, markup.prose):
        assert html.unescape(MARKDOWN.renderInline(escape(name))) == name
        assert "<" not in MARKDOWN.renderInline(escape(name))
    assert "<i>" not in mathml.render(r"\text{<i>}") and "<code>" in mathml.render("x^")


def test_a_long_formula_breaks_between_its_terms_and_loses_nothing():
    terms = mathml.render(r"a + b (c - d)^2 \le \textstyle -e + f(g, h)").split(
        '<span class="term">'
    )[1:]
    texts = [[re.sub("<.*?>", "", part) for part in term.split("<math")[1:]] for term in terms]
    pieces = [[part.lstrip(">") for part in term] for term in texts]
    assert pieces == [["a+"], ["b(c−", "d)2≤"], ["−e+"], ["f(g,", "h)"]]


def test_the_embedded_font_sets_formulas_and_has_no_date(monkeypatch):
    face = mathml.font_face("‖γ≤")
    font = TTFont(io.BytesIO(base64.b64decode(re.search(r"base64,(.*?)\)", face)[1])))
    assert "MATH" in font and set(map(ord, "‖≤√𝑥𝛾")) <= set(font.getBestCmap())
    monkeypatch.setattr("time.time", lambda: 2e9)
    assert mathml.font_face("‖γ≤") == face


def results_without_experiments(folder):
    files = {"theorems": theorems(), "claims": CLAIMED, "claim_settings": SETTINGS}
    files |= {f"races/{runner}": own for runner, own in races().groupby("runner")}
    files["checks/traces"] = traces(1e-3)
    files["orders"] = pd.read_csv(ROOT / "expected/orders.csv").query("p == 2")
    files["checks/orders"] = pd.DataFrame({"statement": ["none"], "problem": "paper", "p": 2})
    files["../figures/table1"] = rates(1)
    for name, table in files.items():
        path = (folder / f"results/{name}.csv").resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(path, index=False)
    for name in ("table1", "constants"):
        (folder / f"figures/{name}.md").write_text("a table")
    return {"experiments": {}, "table1": {"start": [[10, 10]]}, "claims": {"iterations": 100}}


def write_figure2(folder):
    """Leave what the workflow would of an experiment `figure2` with one short run."""
    settings = {"problem": "paper", "arguments": {"p": 4}, "constraint": None, "p": 4, "alpha": 1}
    settings |= {"method": "popov", "policy": "clipped", "beta": None, "step": None}
    short = cell.Cell(**settings, starts=[[1, 1]], iterations=5, tolerance=0, compile=False)
    cell.save("run.parquet", *cell.run(short))
    run = {"method": "popov", "policy": "clipped", "p": 4, "alpha": 1, "start": 0}
    run |= {"status": "max_iterations", "iterations": 5, "evaluations": 6, "distance": 1}
    (folder / "results/figure2").mkdir()
    summary = pd.DataFrame([run | {"residual": 1, "trajectory": "run.parquet"}])
    summary.to_csv(folder / "results/figure2/summary.csv", index=False)
    shutil.copy(ROOT / "figures/figure2.png", folder / "figures")


def test_a_phone_gets_stacked_panels_only_of_the_standard_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results_without_experiments(tmp_path)
    write_figure2(tmp_path)  # Its PNG is not the picture of its run.
    figures = gallery.Gallery({"figure2": {}})
    assert "<img" in figures.main_figure("figure2", "")
    assert "stacked" not in figures.main_figure("figure2", "")
    style.save(curves.draw(curves.summary("figure2")), "figures/figure2")
    assert "stacked" in figures.main_figure("figure2", "")


def test_the_report_needs_no_experiment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = results_without_experiments(tmp_path)
    notebook.main({"config": config}, str(ROOT / "notebooks/report.ipynb"), "out.ipynb", "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "no experiment figure1" in page and "rebuilt from" not in page
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall('id="(.*?)"', page))
    assert "<script" not in page and not re.search('(src|href)="(?!#|data:)', page)
    assert len((tmp_path / "results/verdicts.txt").read_text("utf-8").splitlines()) == 4


@pytest.mark.parametrize("release", ["3be17b7", "c7e7dda"])
def test_a_released_report_runs_unchanged(release, tmp_path, monkeypatch):
    show = ["git", "show", f"{release}:notebooks/report.ipynb"]
    source = subprocess.run(show, cwd=ROOT, capture_output=True)
    if source.returncode and not os.environ.get("CI"):
        pytest.skip("this copy has no history")
    monkeypatch.chdir(tmp_path)
    config = results_without_experiments(tmp_path) | {"experiments": {"figure2": {}}}
    write_figure2(tmp_path)
    (tmp_path / "old.ipynb").write_bytes(source.stdout)
    notebook.main({"config": config}, "old.ipynb", "out.ipynb", "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "main results hold" in page and "Theorem 5.3" in page and "Paths in the plane" in page


def test_the_manual_has_every_function_that_a_notebook_calls():
    manual = (ROOT / "docs/notebooks.md").read_text(encoding="utf-8")
    folder = ROOT / "src/varineq/present"
    modules = {path.stem for path in [*folder.iterdir(), *(folder / "report").iterdir()]}
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("notebooks/*.ipynb"))
    calls = {call for call, module in re.findall(r"\b((\w+)\.\w+\()", source) if module in modules}
    assert len(calls) > 40 and not {call for call in calls if call not in manual}
