# The rules that write the tables in figures/, each as LaTeX, Markdown and CSV.


rule rates:
    """Run each method of the paper's Table 1, and compare its error with the bound in the table."""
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
        "python -m varineq.pipeline theorems.programs.rates"
        " {input.ticket:q} {output:q} >{log:q} 2>&1"


rule table1:
    """Write the paper's Table 1 of convergence rates, with our corrections and measurements."""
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
    """Tabulate the constants of the paper's operator, for each p and alpha in the config."""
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
