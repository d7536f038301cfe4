rule report:
    """Gather all the results into the replication report: one web page that opens offline."""
    input:
        ticket=lambda w: plan.ticket("report"),
        notebook=plan.notebook("report"),
        experiments=[plan.outputs(experiment) for experiment in plan.experiments],
        tables=["figures/table1.md", "figures/table1.csv", "figures/constants.md"],
        verdicts=["results/theorems.csv", "results/orders.csv", "results/claims.csv"],
        settings="results/claim_settings.csv",
        curves=["results/checks/traces.csv", "results/checks/orders.csv"],
        races=lambda w: plan.results_read_by("claims"),  # the CSV file of each race
    output:
        page=report(
            "results/report.html",
            caption="../captions/report.rst",
            category="Verdicts",
            labels={"name": "report"},
        ),
        notebook="results/notebooks/report.ipynb",
    log:
        "logs/report.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("report"),
    message:
        "Write the report"
    shell:
        "python -m varineq.pipeline pipeline.programs.notebook"
        " {input.ticket:q} {input.notebook:q} {output.notebook:q} {output.page:q} >{log:q} 2>&1"
