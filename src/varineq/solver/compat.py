"""What plugins and problems that were written for releases 0.1 and 0.2 rely on."""

import math

from varineq.solver.state import Keeps

# In those releases every state had the fields of all built-in methods and policies. So a plugin
# could wrap a built-in, or read its fields, without declaring them. A run with a plugin still gets
# these fields, except where the plugin declares one of the names for its own use.
UNDECLARED_FIELDS: Keeps = {
    "z": "x0",
    "theta": 1.0,
    "x_old": "x0",
    "Fx_old": "x0",
    "t_old": math.nan,
    "one_over_t": math.nan,
    "beta": 1.0,
}

# The name of a problem file's module in those releases. A pickle of one of its classes has it.
PROBLEM_MODULE = "varineq_problem"
