"""The module from which users import the functions that read and write a trajectory's file.

The code is in `store/trajectories.py`.
"""

from varineq.store.trajectories import FORMAT_VERSION, SCHEMA, read, write

__all__ = ["FORMAT_VERSION", "SCHEMA", "read", "write"]
