"""Keep plugins, problems and programs working that were written for releases 0.1 and 0.2."""

import math
from typing import Any

# A run keeps its variables as the fields of one object, its state. In those releases every state
# had the fields of all built-in methods and policies. So a plugin could wrap a built-in, or read
# its fields, without declaring them. A run with a plugin still gets these fields, except where the
# plugin declares one of the names for its own use. Each field is listed with its initial value,
# where "x0" means a copy of the start.
UNDECLARED_FIELDS: dict[str, float | str] = {
    "z": "x0",
    "theta": 1.0,
    "x_old": "x0",
    "Fx_old": "x0",
    "t_old": math.nan,
    "one_over_t": math.nan,
    "beta": 1.0,
}

# Those releases loaded a problem's file as a module with this name. A pickle that they wrote of an
# object from such a file refers to the module by this name, so it must stay importable.
PROBLEM_MODULE = "varineq_problem"

# For each module, the names that it had in a release, and what they are called today. The entry
# "Class.old": "new" is for a member of a class, where "Class" is the class's name today.
RENAMED = {
    "varineq.problems.loading": {
        "blamed": "locating_errors",
        "describe": "describe_set",
        "forget": "close_problem_file",
    },
    "varineq.problems.powers": {"s": "signed_power"},
    "varineq.solver.engine.driver": {
        "MethodRun.compiled": "prepare_compiled",
        "MethodRun.in_python": "prepare_python",
        "Run": "MethodRun",
        "thinned": "iterations_to_record",
    },
    "varineq.solver.jit": {
        "aside": "without_loading_numba",
        "length": "static_len",
        "load": "load_numba",
        "loop": "vector_loop",
        "part": "inlined",
    },
    "varineq.solver.policies": {
        "Rule": "StepSizeFunction",
        "gap": "distance",
        "rules": "builders_by_method",
    },
    "varineq.solver.settings": {
        "IMPLIED": "IMPLIED_POLICY",
        "RunSettings.numbers": "policy_fields",
        "Settings": "RunSettings",
        "pair": "method_and_policy",
        "schedule": "beta_schedule",
    },
    "varineq.solver.vectors": {
        "LARGE": "MAX_SAFE",
        "SMALL": "MIN_SAFE",
        "gap": "distance",
        "gaps": "row_distances",
        "length": "static_len",
        "loop": "vector_loop",
        "part": "inlined",
    },
}


def add_old_names(namespace: dict[str, Any], renamed: dict[str, dict[str, str]] = RENAMED) -> None:
    """Define a module's old names as aliases of its current ones.

    Each module in `renamed` calls this at its end, with its `globals()` as the `namespace`.
    """
    for old, new in renamed[namespace["__name__"]].items():
        if "." in old:
            class_name, old_method = old.split(".")
            setattr(namespace[class_name], old_method, getattr(namespace[class_name], new))
        else:
            namespace[old] = namespace[new]
