checkpoint assess:
    """One round of a case's error estimate: the finer runs that it needs next, or its answers."""
    input:
        base=f"{RESULTS}{{study}}/runs/{{member}}",
        earlier=lambda wildcards: jobs.earlier_round(wildcards, checkpoints.assess),
        finer=lambda wildcards: jobs.finer_runs(wildcards, checkpoints.assess),
    output:
        outcome=f"{RESULTS}{{study}}/accuracy/{{member}}/{{key}}-{{round}}.json",
    log:
        f"{RESULTS}logs/{{study}}/accuracy/{{member}}/{{key}}-{{round}}.log",
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        launcher=jobs.command,
    params:
        accuracy=jobs.accuracy,
        code=jobs.plan.code["analysis"],
    shell:
        "{resources.launcher} assess {params.code} {params.accuracy:q} {wildcards.member:q}"
        " {input.base:q} {output.outcome:q} {input.earlier:q} >{log:q} 2>&1"


rule assessed:
    """Every member's last round, in a file that is named after all that they depend on.

    Snakemake overlooks any change to a job that waits for a checkpoint, unless its output is
    missing. So `dataset` does not wait for them itself.
    """
    input:
        rounds=lambda wildcards: jobs.last_rounds(wildcards, checkpoints.assess),
        finest=lambda wildcards: jobs.finest_runs(wildcards, checkpoints.assess),
    output:
        outcomes=f"{RESULTS}{{study}}/accuracy/{{key}}.jsonl",
    log:
        f"{RESULTS}logs/{{study}}/accuracy/{{key}}.log",
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    shell:
        "cat {input.rounds:q} >{output.outcomes:q} 2>{log:q}"


rule dataset:
    """A study's runs as one dataset over the dimensions of its sweep."""
    input:
        assessed=jobs.assessed,
        runs=jobs.runs,
    output:
        dataset=f"{RESULTS}{{study}}/{{dataset}}.nc",
    log:
        f"{RESULTS}logs/{{study}}/{{dataset}}.log",
    conda:
        "../../envs/analysis.yaml"
    resources:
        launcher=jobs.command,
        voice=jobs.voice,
    params:
        study=jobs.description,
        code=jobs.plan.code["analysis"],
    shell:
        "{resources.launcher} dataset {params.code} {resources.voice} {output.dataset:q}"
        " {input.assessed:q} <<<{params.study:q} 2>{log:q}"


rule present:
    input:
        dataset=lambda wildcards: jobs.dataset(wildcards.study),
        runs=jobs.runs,
    output:
        figures=report(
            directory(f"{RESULTS}{{study}}/figures"),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="{study}",
            labels={"figure": "{name}"},
        ),
        tables=report(
            directory(f"{RESULTS}{{study}}/tables"),
            patterns=["{name}.csv"],
            caption="../report/table.rst",
            category="{study}",
            labels={"table": "{name}"},
        ),
    log:
        f"{RESULTS}logs/{{study}}/present.log",
    conda:
        "../../envs/analysis.yaml"
    resources:
        launcher=jobs.command,
    params:
        code=jobs.plan.code["plots"],
    shell:
        "{resources.launcher} present {params.code} {input.dataset:q} >{log:q} 2>&1"


rule judge:
    """Fails if a run diverged or a figure is outside its tolerance. The tables are made first."""
    input:
        dataset=lambda wildcards: jobs.dataset(wildcards.study),
        tables=rules.present.output.tables,
    output:
        verdict=f"{RESULTS}{{study}}/passed.txt",
    log:
        f"{RESULTS}logs/{{study}}/judge.log",
    retries: 0
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        launcher=jobs.command,
    params:
        code=jobs.plan.code["analysis"],
    shell:
        "{resources.launcher} judge {params.code} {input.dataset:q} {output.verdict:q} >{log:q} 2>&1"
