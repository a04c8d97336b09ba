checkpoint assess:
    """One round of a case's error estimate: the finer runs that it needs next, or its answers."""
    input:
        unpack(lambda wildcards: jobs.earlier_round(wildcards, checkpoints.assess)),
    output:
        outcome=f"{RESULTS}{{study}}/accuracy/{{member}}/{{key}}-{{round}}.json",
    log:
        f"{RESULTS}logs/{{study}}/accuracy/{{member}}/{{key}}-{{round}}.log",
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    params:
        accuracy=jobs.accuracy,
    script:
        "../scripts/assess.py"


rule question:
    """Dated anew whenever `accuracy` asks for other rounds.

    Snakemake ignores the changed params of a job that waits for a checkpoint, as `dataset` does.
    """
    output:
        touch(f"{RESULTS}{{study}}/accuracy/asked"),
    localrule: True
    params:
        rounds=jobs.round_keys,


rule dataset:
    """A study's runs as one dataset over the dimensions of its sweep."""
    input:
        unpack(lambda wildcards: jobs.last_rounds(wildcards, checkpoints.assess)),
        question=jobs.question,
        runs=jobs.runs,
    output:
        dataset=f"{RESULTS}{{study}}/{{dataset}}.nc",
    log:
        f"{RESULTS}logs/{{study}}/{{dataset}}.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        study=jobs.description,
        code=jobs.plan.code["analysis"],
    script:
        "../scripts/dataset.py"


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
    params:
        code=jobs.plan.code["plots"],
    script:
        "../scripts/present.py"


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
    script:
        "../scripts/judge.py"
