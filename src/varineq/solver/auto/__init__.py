"""`method="auto"`: Newton's method and Anderson's, with the extragradient method behind them.

To read it, begin with `phases`, which lists what is tried in which order, and with `stopping`,
which says what counts as a solution. `entry` is called by `varineq.solve`. `run` counts the
iterates and ends the solve, and `failures` words the message. `model` calls F and `jac`, and
`geometry` takes the set apart. The other files are the methods and their parts.
"""
