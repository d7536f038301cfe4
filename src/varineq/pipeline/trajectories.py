"""The trajectory format, under the name that the docs give to users."""

from varineq.store.trajectories import FORMAT_VERSION, SCHEMA, read, write

__all__ = ["FORMAT_VERSION", "SCHEMA", "read", "write"]
