"""Moved to `jobs`."""

from varineq.theorems.jobs.orders import *  # noqa: F403
