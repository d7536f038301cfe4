# The paper's experiments, and the checks of its statements. README.md here describes every key.

experiments:
  figure1:
    methods: {projection: clipped, korpelevich: theory, popov: theory, eg_plus: golden}
    p: [2.1, 4, 8]
    alpha: tight
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

  figure2:
    methods: {projection: clipped, korpelevich: clipped, popov: clipped, eg_plus: golden}
    p: [2.1, 4, 8]
    alpha: tight
    start: [10, 10]
    iterations: 1e4
    tolerance: 1e-16

  # The three readings of the paper's baseline.
  baselines:
    methods: {eg_plus: golden, korpelevich: golden, graal: golden}
    p: [2.1, 4, 8]
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

  # One operator, described by ever weaker assumptions.
  alpha:
    methods: {korpelevich: theory, popov: theory}
    p: 4
    alpha: [tight, 0.8, 1]
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

  # Beyond the paper: its open question.
  backtracking:
    methods: {korpelevich: [backtracking, clipped, theory], graal: golden}
    p: [2.1, 4, 8]
    start: [10, 10]
    iterations: 1e7
    tolerance: 1e-16

table1:
  p: [2, 2.1, 4, 8]
  start: [10, 10]
  iterations: 1000

theorems:
  p: [2, 2.1, 2.5, 4, 8]
  alpha: [tight, between, 1]
  start: [[0.1, 0.1], [1, 1], [10, 10], [100, -30], [-3000, 10000]]
  iterations: 1e5
  long_iterations: 1e7

claims:
  p: [2.1, 4, 8]
  radii: [1, 3, 10, 30, 100]
  angles: [0, 22.5, 45, 67.5]
  iterations: 1e6
  long_iterations: 2e6
