rule rates:
    """Measure each rate's floor, bound and value."""
    input:
        ticket=lambda w: plan.ticket("rates"),
    output:
        "results/checks/rates.csv",
    log:
        "logs/rates.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("rates"),
    message:
        "Measure the rates"
    shell:
        "python -m varineq.pipeline theorems.programs.rates {input.ticket:q} {output:q} >{log:q} 2>&1"


rule table1:
    """The paper's Table 1, with the corrected rates and measured numbers."""
    input:
        ticket=lambda w: plan.ticket("table1"),
        notebook=plan.notebook("table1"),
        rates="results/checks/rates.csv",
    output:
        tex="figures/table1.tex",
        markdown="figures/table1.md",
        csv=report(
            "figures/table1.csv",
            caption="../captions/table1.rst",
            category="Tables",
            labels={"name": "table1"},
        ),
        notebook="results/notebooks/table1.ipynb",
    log:
        "logs/table1.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("table1"),
    message:
        "Write Table 1"
    shell:
        "python -m varineq.pipeline pipeline.programs.notebook"
        " {input.ticket:q} {input.notebook:q} {output.notebook:q} >{log:q} 2>&1"


rule constants:
    """The operator's constants for each p and alpha."""
    input:
        ticket=lambda w: plan.ticket("constants"),
        notebook=plan.notebook("constants"),
    output:
        tex="figures/constants.tex",
        markdown="figures/constants.md",
        csv=report(
            "figures/constants.csv",
            caption="../captions/constants.rst",
            category="Tables",
            labels={"name": "constants"},
        ),
        notebook="results/notebooks/constants.ipynb",
    log:
        "logs/constants.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("constants"),
    message:
        "Write the table of constants"
    shell:
        "python -m varineq.pipeline pipeline.programs.notebook"
        " {input.ticket:q} {input.notebook:q} {output.notebook:q} >{log:q} 2>&1"
