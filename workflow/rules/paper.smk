rule convergence:
    input:
        jobs.presented("convergence"),


rule venturi:
    input:
        jobs.presented("venturi"),


rule cylinder:
    input:
        jobs.presented("cylinder"),


rule table_1:
    """The paper's comparison of the forms, with what the two flows measure."""
    input:
        datasets=jobs.flows_of_table_1(),
    output:
        tables=report(
            directory(f"{RESULTS}comparison/tables"),
            patterns=["{name}.csv"],
            caption="../report/comparison.rst",
            category="comparison",
            labels={"table": "{name}"},
        ),
    log:
        f"{RESULTS}logs/table_1.log",
    conda:
        "../../envs/analysis.yaml"
    resources:
        launcher=jobs.command,
    params:
        code=jobs.plan.code["plots"],
    shell:
        "{resources.launcher} table_1 {params.code} {output.tables:q} {input.datasets:q} >{log:q} 2>&1"
