"""Moved into `statements`."""

from varineq.theorems.statements import STATEMENTS, WITHOUT_ROW

SAYS = {s.name: s.meaning for s in reversed(STATEMENTS.values())}
FLAWS = {key: s.erratum for key, s in STATEMENTS.items() if s.erratum}
UNCHECKED = {str(place): why for place, why in WITHOUT_ROW.items()}
