# A new method against the paper's, each at its best settings. docs/compare.md explains it.
#     snakemake --cores 8 --configfile config/examples/compare.yaml

experiments:
  compare:
    plugins: adam.py
    problem: logistic.py:problem
    methods:
      projection: clipped
      korpelevich: clipped
      popov: clipped
      adam:
        policy: constant
        step: [0.01, 0.03, 0.1]
        options.b1: [0, 0.5, 0.9]
        options.b2: 0.99
        label: ExtraAdam
        color: crimson
    sweep:
      beta.a: [5, 7, 10, 15, 20, 30, 50, 70, 100]
      seed: [0, 1, 2, 3]
    evaluations: 1000
    best: test_loss
    figure:
      y: test_loss
      ylabel: test loss
      xscale: linear
      width: 3.25
      title: Logistic regression
