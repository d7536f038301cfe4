"""Keep the names that the report notebooks of releases 0.1 and 0.2 use.

Those releases had five modules in this folder that are now in `report/`. Each is put back as a
module that looks a name up in its successor, or in RENAMED. The report's code is imported only
then, so the other notebooks do not load it.
"""

import functools
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

PACKAGE = "varineq.present"
SUCCESSORS = {
    "claims": "claims",
    "findings": "pictures",
    "reach": "bounds",
    "statements": "statements",
    "verdicts": "verdicts",
}
# A released name, and what stands for it: a name in `report/`, or a function below.
RENAMED = {
    "claims.overview": "_overview",
    "claims.sections": "claim_details.folds",
    "claims.setting": "_setting",
    "findings.paths": "_paths",
    "findings.slack": "pictures.descent_gaps",
    "reach.emptiness": "bounds.looseness",
    "reach.floors": "bounds.loose_floors",
    "reach.summary": "_looseness_in_brief",
    "statements.counts": "statements.full_table",
    "statements.errata": "errata.errata",
    "statements.hypotheses": "_hypotheses",
    "statements.tables": "_statements",
    "verdicts.board": "_board",
    "verdicts.counts": "statements.full_table",
    "verdicts.errata": "errata.errata",
    "verdicts.evidence": "claim_details.evidence",
    "verdicts.lead": "verdicts.opening",
    "verdicts.orders": "bounds.orders",
}


def _report(module: str) -> Any:
    return import_module(f"{PACKAGE}.report.{module}")


def _html(markdown: str) -> str:
    return import_module(f"{PACKAGE}.page").MARKDOWN.render(markdown)


def _overview(claims: Any) -> str:
    return _html(_report("claims").beside_paper(claims, None, *claims["claim"].unique()))


def _setting(races: Any, budget: int) -> str:
    claims = _report("claims")
    return f"{claims.how_judged(races, budget)} {claims.how_compared(races)}"


def _statements(theorems: Any) -> str:
    statements = _report("statements")
    parts = statements.table(theorems), statements.rates(theorems), statements.proofs(theorems)
    return _html("\n\n".join(parts))


def _board(theorems: Any, claims: Any) -> str:
    return _statements(theorems) + _overview(claims)


def _hypotheses(theorems: Any) -> str:
    return _report("statements").proofs(theorems)


def _looseness_in_brief(*results: Any) -> str:
    return f"\n\n{_report('bounds').summary(*results)}".rstrip()


def _paths(runs: Any, iterations: int | None = None) -> Any:
    return import_module(f"{PACKAGE}.curves").convergence(runs, y="plane")


def _find(module: str, name: str) -> Any:
    """Look up a name of a released module."""
    if name.startswith("__"):  # Tools ask every loaded module for __file__ and the like.
        raise AttributeError(name)
    home, _, name = RENAMED.get(f"{module}.{name}", f"{SUCCESSORS[module]}.{name}").rpartition(".")
    return getattr(_report(home), name) if home else globals()[name]


def add_released_modules() -> None:
    """Make the released modules importable, as `varineq.present.verdicts` and so on."""
    for name in SUCCESSORS:
        module = sys.modules[f"{PACKAGE}.{name}"] = ModuleType(f"{PACKAGE}.{name}")
        vars(module)["__getattr__"] = functools.partial(_find, name)
        setattr(sys.modules[PACKAGE], name, module)
