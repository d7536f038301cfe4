"""The computed parts of the replication report, which notebooks/report.ipynb puts in order.

Every sentence that states a finding is made from the results, so it stays true when they change.

- `verdicts` answers "does the paper hold?" in a few sentences.
- `claims` sets each claim about the experiments beside what we see.
- `statements` has the tables of theorems and the errata.
- `bounds` says how much the true bounds tell about a run.
- `costs` tabulates what an experiment's runs need to come near the solution.
- `gallery` shows the experiments' figures, and `pictures` draws the report's own.
"""
