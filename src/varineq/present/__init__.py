"""What the notebooks call to draw figures, write tables and lay out the report.

docs/notebooks.md describes each of these functions.
"""

from varineq.present import compat

compat.add_released_modules()  # keeps the module names of earlier releases importable
