# Your own operator. No solution is known, so the figure shows the residual.
#     snakemake --cores 8 --configfile config/examples/own.yaml

experiments:
  commons:
    problem: commons.py:game # the function `game` in commons.py, which is beside this file
    parameters: {players: 6}
    p: [2, 4]
    methods: {korpelevich: [clipped, backtracking], graal: golden}
    iterations: 1e4
