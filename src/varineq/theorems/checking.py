"""Moved to `jobs`."""

from varineq.theorems.jobs.checking import *  # noqa: F403
