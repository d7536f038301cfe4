"""`method="auto"`: a solver for a user's model that needs no step size and no tolerance.

It looks for x in a set U with ⟨F(x), u − x⟩ ≥ 0 for all u in U. It first tries fast methods, which
are Newton's and Anderson's. If they fail, it alternates between the extragradient method, which is
slow but has a guarantee of convergence, and several methods that can escape from a bad region.

These modules set the course of a solve, and are best read in this order:

- `entry` is called by `varineq.solve`, and builds the result. It uses the module `start` to
  project the user's x0 onto a set with linear constraints.
- `phases` says which methods are tried, and in which order.
- `run` receives every iterate, keeps the best one, and decides when the solve ends.
- `stopping` is the test for a solution. `candidates` prepares a point for that test, and
  `false_zeros` rejects points that pass it only because x has diverged.
- `failures` diagnoses a solve that finds no solution.

The problem:

- `model` evaluates F and its Jacobian. `differences` computes the Jacobian if the user gives none.
- `geometry` splits U into bounds, linear constraints and other sets.

The methods, each of which is a generator of iterates:

- `newton` is Newton's method with a line search, and `rescue` has three variants of it. They get
  their steps from `linearization`, which uses `polyhedral_step` and `curved_step` for those sets.
- `extragradient` is the extragradient method. `anderson` accelerates it, and `scaling` finds good
  units of the unknowns for `anderson`.
"""
