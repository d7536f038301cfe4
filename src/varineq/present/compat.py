"""Keep the report notebooks of releases 0.1 and 0.2 running.

Those notebooks import five modules that no longer exist, such as `varineq.present.verdicts`. This
file registers an empty module under each of those names, whose `__getattr__` forwards to today's
code. That code is imported only when a name is looked up, so other notebooks do not load it.

A *released* module or name is one that those releases had. The released functions that today's
report no longer uses are kept in `compat_report.py`.
"""

import functools
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from varineq.solver import compat as solver_compat

PACKAGE = "varineq.present"  # The names below are relative to this.
# Each released module, and the module that has its names today, except for those in RENAMED.
SUCCESSORS = {
    "claims": "report.claims",
    "findings": "report.pictures",
    "reach": "report.bounds",
    "statements": "report.statements",
    "verdicts": "report.verdicts",
}
RENAMED = {  # each released name, and today's
    "claims.overview": "compat_report.claims_html",
    "claims.sections": "report.claim_details.folds",
    "claims.setting": "compat_report.how_judged_and_compared",
    "findings.orders": "compat_report.orders",
    "findings.paths": "compat_report.paths",
    "findings.slack": "compat_report.descent_gaps",
    "findings.spread": "compat_report.spread",
    "reach.emptiness": "report.bounds.looseness",
    "reach.floors": "report.bounds.loose_floors",
    "reach.summary": "compat_report.loose_bounds_paragraph",
    "statements.counts": "report.statements.full_table",
    "statements.errata": "report.errata.errata",
    "statements.hypotheses": "report.statements.proofs",
    "statements.tables": "compat_report.theorems_html",
    "verdicts.board": "compat_report.theorems_and_claims_html",
    "verdicts.counts": "report.statements.full_table",
    "verdicts.errata": "report.errata.errata",
    "verdicts.evidence": "report.claim_details.evidence",
    "verdicts.lead": "report.verdicts.opening",
    "verdicts.orders": "report.bounds.orders",
}
# For each module that kept its name, the released functions in it that did not, and today's names.
OLD_NAMES = {
    "varineq.present.markup": {
        "at_p": "p_values",
        "chip": "badge",
        "table": "html_table",
        "verb": "for_count",
    },
    "varineq.present.style": {
        "counting": "log_count_axis",
        "line": "look_of",
        "lines": "distinct_looks",
        "shaded": "with_distinct_shades",
    },
    "varineq.present.table1": {"idle": "says_little"},
}


def add_old_names(namespace: dict[str, Any]) -> None:
    """Define a module's OLD_NAMES as aliases. The module calls this last, with its `globals()`."""
    solver_compat.add_old_names(namespace, OLD_NAMES)


def _find(released_module: str, name: str) -> Any:
    """Look up a name of a released module, and return the object that has replaced it."""
    if name.startswith("__"):  # Tools look up __file__ and the like in every loaded module.
        raise AttributeError(name)
    path = RENAMED.get(f"{released_module}.{name}", f"{SUCCESSORS[released_module]}.{name}")
    module, _, attribute = path.rpartition(".")
    return getattr(import_module(f"{PACKAGE}.{module}"), attribute)


def add_released_modules() -> None:
    """Make the released modules importable, as `varineq.present.verdicts` and so on."""
    for name in SUCCESSORS:
        module = sys.modules[f"{PACKAGE}.{name}"] = ModuleType(f"{PACKAGE}.{name}")
        vars(module)["__getattr__"] = functools.partial(_find, name)
        setattr(sys.modules[PACKAGE], name, module)
