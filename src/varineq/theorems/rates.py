"""Moved to `jobs`."""

from varineq.theorems.jobs.rates import *  # noqa: F403
