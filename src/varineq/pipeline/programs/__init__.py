"""The programs that jobs execute: `solve`, `summarize`, `notebook` and `verify`.

The other modules here support those four. The programs that check the paper's theorems and claims
are in the folders `theorems` and `claims`.
"""
