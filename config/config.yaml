# The default config: the paper's experiments, our own, and the checks of the paper's statements.
# README.md in this folder describes every key.

experiments:
  # The paper's Figure 1, in which Korpelevich and Popov use the step sizes of its theorems.
  figure1:
    methods: {projection: clipped, korpelevich: theory, popov: theory, eg_plus: golden}
    p: [2.1, 4, 8]
    alpha: tight
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

  # The paper's Figure 2, in which they use the clipped step size.
  figure2:
    methods: {projection: clipped, korpelevich: clipped, popov: clipped, eg_plus: golden}
    p: [2.1, 4, 8]
    alpha: tight
    start: [10, 10]
    iterations: 1e4
    tolerance: 1e-16

  # The paper's baseline method can be understood in three ways. This compares them.
  baselines:
    methods: {eg_plus: golden, korpelevich: golden, graal: golden}
    p: [2.1, 4, 8]
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

  # The effect of α. The operator stays the same, and a larger α is a weaker assumption about it.
  alpha:
    methods: {korpelevich: theory, popov: theory}
    p: 4
    alpha: [tight, 0.8, 1]
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

  # Figure 1 with a small first step size for the baseline, which cannot increase it later. All the
  # paper's rankings of the methods then hold at once.
  small_first_step:
    methods: {projection: clipped, korpelevich: theory, popov: theory, eg_plus: golden}
    p: [2.1, 4, 8]
    start: [10, 10]
    first_step: 1e-3
    iterations: 1e4
    tolerance: 1e-16

  # Beyond the paper: our larger step sizes, which have the same guarantees, beside Figure 1's methods.
  improved:
    methods:
      projection: clipped
      korpelevich: [theory, improved]
      popov: [theory, improved]
      eg_plus: golden
    p: [2.1, 4, 8]
    alpha: tight
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

  # Beyond the paper: a line search for β.
  backtracking:
    methods: {korpelevich: [backtracking, clipped, theory], graal: golden}
    p: [2.1, 4, 8]
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

  # Beyond the paper: a study of each of its open questions. docs/sweeps.md describes them.
  study_beta:
    methods: {projection: clipped, korpelevich: [clipped, backtracking], popov: clipped}
    p: [2.1, 4, 8]
    start: [10, 10]
    iterations: 1e4
    tolerance: 1e-8
    sweep:
      beta.a: [3, 10, 30, 100, 300, 1000]
      beta.b: [3, 10, 30, 100, 300, 1000]

  study_noise:
    methods:
      projection: [clipped, clipped_independent]
      korpelevich: [clipped, clipped_independent]
      popov: [clipped, clipped_independent]
    p: 2
    iterations: 1e5
    tolerance: 0
    sweep:
      problem: [noisy, skewed]
      parameters.noise: [gaussian, pareto]
      seed: {from: 0, to: 15, points: 16}

  study_minty:
    methods:
      projection: constant
      korpelevich: [constant, clipped, backtracking]
      popov: [constant, clipped]
      eg_plus: [constant, linesearch, golden]
      graal: [constant, golden]
    problem: linear_minty
    iterations: 1e5
    tolerance: 1e-8
    sweep:
      parameters.a: [1.5, 2, 3, 4, 5, 7, 10, 14, 20, 30]
      step: {from: 0.002, to: 0.7, points: 14, scale: log}

  study_games:
    methods:
      korpelevich: [clipped, backtracking]
      popov: clipped
      eg_plus: [linesearch, golden]
      graal: golden
    iterations: 1e5
    tolerance: 1e-8
    sweep:
      problem: [forsaken, polar_game]
      parameters.a: [0.5, 1, 1.5]

# The runs whose errors are compared with the bounds of the paper's Table 1.
table1:
  p: [2, 2.1, 4, 8]
  start: [10, 10]
  iterations: 1000

# The runs and searches that check the paper's statements.
theorems:
  p: [2, 2.1, 2.5, 4, 8]
  alpha: [tight, between, 1]
  start: [[0.1, 0.1], [1, 1], [10, 10], [100, -30], [-3000, 10000]]
  iterations: 50
  long_iterations: 1e7
  effort: 1

# The runs on which the paper's claims about its experiments are judged. There is a start for each
# radius and angle (in degrees).
claims:
  p: [2.1, 4, 8]
  radii: [1, 3, 10, 30, 100]
  angles: [0, 22.5, 45, 67.5]
  iterations: 1e6
  long_iterations: 2e6
