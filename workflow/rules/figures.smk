rule summarize:
    """Gather the last row of each cell and start."""
    input:
        ticket=lambda w: plan.ticket("summarize", w.experiment),
        trajectories=lambda w: plan.solved(w.experiment),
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
        "python -m varineq.pipeline pipeline.steps.summarize {input.ticket:q} {output:q} >{log:q} 2>&1"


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
        "python -m varineq.pipeline pipeline.steps.notebook"
        " {input.ticket:q} {input.notebook:q} {output.notebook:q} >{log:q} 2>&1"
