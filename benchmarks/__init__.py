"""Measurements of the package's speed, and reference problems and code that the tests use too.

- `python -m benchmarks.speed` prints the tables of docs/performance.md. Their rows come from
  `solver`, `peers` and `workflow`, and `report` times and formats them.
- `python -m benchmarks.defaults` prints the measurements that justify the solver's defaults.
- `equations`, `models` and `quadratic_programs` are test problems.
- `loops` and korpelevich.c are independent implementations of the methods, to compare with.
"""
