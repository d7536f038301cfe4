# The whole pipeline, small.
experiments:
  figure1:
    methods: {korpelevich: theory, eg_plus: golden}
    p: 4
    iterations: 2000
  figure2:
    methods: {eg_plus: golden}
    p: 4
    iterations: 2000
table1: {p: [2, 2.1], start: [10, 10], iterations: 20}
theorems: {p: [2, 2.1, 4], alpha: tight, start: [[0.1, 0.1], [1, 1], [10, 10]], iterations: 20, long_iterations: 2000, effort: 0.05}
claims: {p: [2.1, 4], radii: [1, 10], angles: 0, iterations: 2000, long_iterations: 4000}
