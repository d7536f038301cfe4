"""Moved to `examples`."""

from varineq.theorems.examples.families import FAMILIES

__all__ = ["FAMILIES"]
