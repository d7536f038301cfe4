"""Keep the report notebooks of releases 0.1 and 0.2 working, for users who have edited their copy.

Those notebooks import five modules from this folder, whose functions are now in `report/`.
`add_released_modules` registers an empty module under each old name. When a notebook uses a
function of such a module, `_find` returns the current one. Only then is the report's code imported,
so the other notebooks do not load it.
"""

import functools
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

PACKAGE = "varineq.present"
# Each released module, and the module in `report/` that has most of its functions.
SUCCESSORS = {
    "claims": "claims",
    "findings": "pictures",
    "reach": "bounds",
    "statements": "statements",
    "verdicts": "verdicts",
}
# The exceptions. A released name is replaced by one in `report/`, or by an adapter in this file.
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
    """Import a module of `report/`."""
    return import_module(f"{PACKAGE}.report.{module}")


def _html(markdown: str) -> str:
    """Convert Markdown to HTML, which some of the released functions returned."""
    return import_module(f"{PACKAGE}.page").MARKDOWN.render(markdown)


# The adapters take a released function's arguments, and call what has replaced that function.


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
    """Return what now stands for `module.name`. This is each released module's `__getattr__`."""
    if name.startswith("__"):  # `inspect` and other tools read __file__ of every loaded module
        raise AttributeError(name)
    replacement = RENAMED.get(f"{module}.{name}", f"{SUCCESSORS[module]}.{name}")
    new_module, _, new_name = replacement.rpartition(".")
    return getattr(_report(new_module), new_name) if new_module else globals()[new_name]


def add_released_modules() -> None:
    """Make the released modules importable, as `varineq.present.verdicts` and so on."""
    for name in SUCCESSORS:
        module = sys.modules[f"{PACKAGE}.{name}"] = ModuleType(f"{PACKAGE}.{name}")
        vars(module)["__getattr__"] = functools.partial(_find, name)
        setattr(sys.modules[PACKAGE], name, module)
