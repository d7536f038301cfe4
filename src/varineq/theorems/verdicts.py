"""Moved to `jobs`."""

from varineq.theorems.jobs.verdicts import *  # noqa: F403
