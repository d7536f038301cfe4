# Every method on five published test problems, with the policies that need no smoothness constants.
#     snakemake --cores 8 --configfile config/examples/published.yaml

experiments:
  braess: &all-methods
    problem: braess
    methods:
      projection: clipped
      korpelevich: [clipped, backtracking]
      popov: clipped
      eg_plus: [golden, linesearch]
      graal: golden
      auto: auto
    iterations: 1e5
    tolerance: 1e-8
  # `<<` copies the keys of the experiment above.
  cournot: {<<: *all-methods, problem: cournot}
  forsaken: {<<: *all-methods, problem: forsaken}
  kojima_shindo: {<<: *all-methods, problem: kojima_shindo}
  matrix_game: {<<: *all-methods, problem: matrix_game, parameters: {n: 50}}
