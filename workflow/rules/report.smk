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
    params:
        code=jobs.plan.code["plots"],
    script:
        "../scripts/report.py"
