rule solve:
    """Solve the stale cells of a batch, each into its own results/trajectories/<cell>.parquet."""
    input:
        ticket=lambda w: plan.batch(w.batch, workflow),
    output:
        "results/plan/solve/{batch}.solved",
    log:
        "logs/batches/{batch}.log",
    conda:
        ENVIRONMENT
    threads: lambda w: plan.threads(w.batch, workflow.local_exec)
    resources:
        **plan.resources("solve", "batch"),
    message:
        "Solve the cells of {wildcards.batch}"
    shell:
        "python -m varineq.pipeline pipeline.batches {input.ticket:q} {output:q} {threads} 2>{log:q}"


rule solve_one:
    """Solve one cell, where its file is asked for by name."""
    input:
        ticket=lambda w: plan.ticket("cell", w.cell),
    output:
        "results/trajectories/{cell}.parquet",
    log:
        "logs/solve/{cell}.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("cell", "cell"),
    message:
        "Solve {wildcards.cell}"
    shell:
        "python -m varineq.pipeline pipeline.cells {input.ticket:q} {output:q} >{log:q} 2>&1"


rule summarize:
    """Gather the last row of each cell and start."""
    input:
        ticket=lambda w: plan.ticket("summarize", w.experiment),
        trajectories=lambda w: plan.batches(w.experiment),
    output:
        report(
            "results/{experiment}/summary.csv",
            caption="../captions/summary.rst",
            category="Summaries",
            labels={"name": "{experiment}"},
        ),
    log:
        "logs/summarize/{experiment}.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("summarize", "experiment"),
    message:
        "Summarize {wildcards.experiment}"
    shell:
        "python -m varineq.pipeline pipeline.summaries {input.ticket:q} {output:q} >{log:q} 2>&1"


rule draw:
    """Execute an experiment's notebook, which draws its figure."""
    input:
        ticket=lambda w: plan.ticket("draw", w.experiment),
        notebook=lambda w: plan.notebook(w.experiment),
        summary="results/{experiment}/summary.csv",
        others=lambda w: plan.borrowed(w.experiment),
    output:
        pdf="figures/{experiment}.pdf",
        png=report(
            "figures/{experiment}.png",
            caption="../captions/figure.rst",
            category="Figures",
            labels={"name": "{experiment}"},
        ),
        notebook="results/notebooks/{experiment}.ipynb",
    log:
        "logs/draw/{experiment}.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("draw", "experiment"),
    message:
        "Draw {wildcards.experiment}"
    shell:
        "python -m varineq.pipeline pipeline.notebooks"
        " {input.ticket:q} {input.notebook:q} {output.notebook:q} >{log:q} 2>&1"
