rule solve:
    """Solve one cell into results/trajectories/, as in paper-popov-theory-p4-alpha0.6667-….parquet.

    A large experiment's short cells are solved in packs. A pack writes each cell's own file too.
    It declares only a list of them, in results/packs/, since Snakemake deletes all the outputs of
    a job that fails.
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
