# The rules that turn an experiment's trajectories into its summary and its figure.


rule summarize:
    """Write a table of how each run ended, and a file with the config's options for the figure."""
    input:
        ticket=lambda w: plan.ticket("summarize", w.experiment),
        trajectories=lambda w: plan.solver_outputs(w.experiment),
    output:
        summary=report(
            "results/{experiment}/summary.csv",
            caption="../captions/summary.rst",
            category="Summaries",
            labels={"name": "{experiment}"},
        ),
        options="results/{experiment}/figure.json",
    log:
        "logs/summarize/{experiment}.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("summarize", "experiment"),
    message:
        "Summarize {wildcards.experiment}"
    shell:
        "python -m varineq.pipeline pipeline.programs.summarize"
        " {input.ticket:q} {output.summary:q} >{log:q} 2>&1"


rule draw:
    """Execute an experiment's notebook, which draws its figure."""
    input:
        ticket=lambda w: plan.ticket("draw", w.experiment),
        notebook=lambda w: plan.notebook(w.experiment),
        summary="results/{experiment}/summary.csv",
        options="results/{experiment}/figure.json",
        others=lambda w: plan.notebook_inputs(w.experiment),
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
        "python -m varineq.pipeline pipeline.programs.notebook"
        " {input.ticket:q} {input.notebook:q} {output.notebook:q} >{log:q} 2>&1"


rule:
    """If an experiment has the key `best`, tabulate its best settings and draw its whole sweep."""

    # Each experiment has a rule of its own name. With the dot, this name cannot clash with those.
    name:
        "draw.best"
    input:
        ticket=lambda w: plan.ticket("best", w.experiment),
        notebook=os.path.relpath(plan.root / "notebooks/experiment.best.ipynb"),
        summary="results/{experiment}/summary.csv",
        options="results/{experiment}/figure.json",
    output:
        table=multiext("results/{experiment}/best", ".csv", ".md", ".tex"),
        tabular="results/{experiment}/best_tabular.tex",
        sweep=multiext("results/{experiment}/sweep", ".pdf", ".png"),
        notebook="results/{experiment}/best.ipynb",
    log:
        "logs/draw/{experiment}/best.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("best", "experiment"),
    message:
        "Choose the best settings of {wildcards.experiment}"
    shell:
        "python -m varineq.pipeline pipeline.programs.notebook"
        " {input.ticket:q} {input.notebook:q} {output.notebook:q} >{log:q} 2>&1"
