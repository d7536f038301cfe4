"""The public name of the trajectory reader and writer. The code is in `store/trajectories.py`."""

from varineq.store.trajectories import FORMAT_VERSION, SCHEMA, read, write

__all__ = ["FORMAT_VERSION", "SCHEMA", "read", "write"]
