"""Write the computed parts of the replication report. notebooks/report.ipynb puts them in order.

Every sentence that states a finding is built from the files in results/, so it stays true when
the results change. The functions return Markdown, unless they say otherwise.

- `verdicts` answers "does the paper hold?" in a few sentences.
- `claims` sets each of the paper's claims about its experiments beside our verdict, and
  `claim_details` gives the evidence for the appendix.
- `theorem_rows` reads the verdicts on the paper's theory. From those, `statements` makes the
  tables of theorems, and `errata` explains each false statement.
- `bounds` compares the true bounds with actual runs.
- `costs` tabulates how many iterations or calls of F the runs of an experiment need.
- `gallery` embeds the experiments' figures, and `pictures` draws those that only the report has.
"""
