# The rules that take an experiment from its cells to its figure. This file has the first of them,
# and figures.smk has the rest.


rule solve:
    """Solve one cell, or a pack of cells.

    A cell's output is its trajectory, such as
    results/trajectories/paper-popov-theory-p4-alpha0.6667-<hash>.parquet.
    The wildcard `setting` is the part of that name after the policy.

    A pack writes its cells' trajectories too, but its declared output is only a list of them, in
    results/packs/. Snakemake deletes the declared outputs of a failed job, and one cell's failure
    must not delete the trajectories of the others.
    """
    input:
        unpack(plan.solver_inputs),
    output:
        "results/{folder}/{problem}-{method}-{policy}-{setting}.parquet",
    log:
        "logs/{folder}/{problem}-{method}-{policy}-{setting}.log",
    wildcard_constraints:
        folder="trajectories|packs",
        problem="[^-/]+",
        method="[^-/]+",
        policy="[^-/]+",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("solve"),
    message:
        "Solve {wildcards.problem} by {wildcards.method}/{wildcards.policy}: {wildcards.setting}"
    shell:
        "python -m varineq.pipeline pipeline.programs.solve"
        " {input.ticket:q} {output:q} >{log:q} 2>&1"


include: "figures.smk"
