rule report:
    input:
        datasets=[jobs.dataset(study.folder) for study in jobs.reported],
        figures=[f"{RESULTS}{study.folder}/figures" for study in jobs.reported],
        comparison=rules.table_1.output.tables if jobs.flows_of_table_1() else [],
    output:
        page=f"{RESULTS}report.html",
    log:
        f"{RESULTS}logs/report.log",
    conda:
        "../../envs/analysis.yaml"
    resources:
        launcher=jobs.command,
    params:
        code=jobs.plan.code["plots"],
    shell:
        "{resources.launcher} report {params.code} {output.page:q} {input.datasets:q} >{log:q} 2>&1"
