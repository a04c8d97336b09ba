# `snakemake benchmark`: the timings of docs/performance.md. benchmarks/config.yaml lists the runs.

import json

from benchmarks.plan import FOLDER, Benchmarks
from varvisc.errors import InputError

TIMINGS = f"{RESULTS}benchmark"
EVERY_CORE = 4096  # Snakemake lowers it to --cores, and then starts no other job beside this one
BEFORE_ANY_TIMING = 10_000  # a priority: the timed runs can then keep their order

try:
    timings = Benchmarks(jobs.config.benchmark, TIMINGS, invocation.uses_conda)
except InputError as error:
    raise SystemExit(f"error: {error}") from None


rule benchmark:
    """Times varvisc and its peers, each run alone."""
    input:
        f"{TIMINGS}/tables",


rule benchmark_surface:
    input:
        code=[FOLDER / "inputs.py", FOLDER / "bent_vessel.py"],
    output:
        surface=f"{TIMINGS}/inputs/vessel.stl",
    log:
        f"{RESULTS}logs/benchmark/inputs/vessel.log",
    priority: BEFORE_ANY_TIMING
    localrule: True
    conda:
        "../../envs/varvisc.yaml"
    resources:
        python=timings.python(),
    shell:
        "{resources.python} -m benchmarks.inputs {output.surface:q} >{log:q} 2>&1"


rule benchmark_mesh:
    """A flow's built-in mesh as a Gmsh file, for a program that cannot make it."""
    input:
        code=FOLDER / "inputs.py",
    output:
        mesh=f"{TIMINGS}/inputs/{{flow}}.msh",
    log:
        f"{RESULTS}logs/benchmark/inputs/{{flow}}.log",
    priority: BEFORE_ANY_TIMING
    localrule: True
    conda:
        "../../envs/varvisc.yaml"
    resources:
        python=timings.python(),
    params:
        mesh=lambda wildcards: json.dumps(timings.flows[wildcards.flow].case["mesh"]),
    shell:
        "{resources.python} -m benchmarks.inputs {output.mesh:q} {params.mesh:q} >{log:q} 2>&1"


rule benchmark_source:
    """An earlier varvisc, from this checkout's history."""
    output:
        source=directory(f"{TIMINGS}/sources/{{commit}}"),
    log:
        f"{RESULTS}logs/benchmark/sources/{{commit}}.log",
    priority: BEFORE_ANY_TIMING
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        checkout=str(FOLDER.parent),
    shell:
        "(mkdir -p {output.source:q} && git -C {resources.checkout:q} archive {wildcards.commit:q}"
        " solver workflow | tar -xm -C {output.source:q}) 2>{log:q}"


for program_name, program in timings.settings.programs.items():
    if program.compiles:

        rule:
            name:
                f"warm_up_{program_name}"
            input:
                timings.warm_up_inputs,
            output:
                folder=directory(f"{TIMINGS}/warm_ups/{{flow}}/{{program}}"),
            log:
                f"{RESULTS}logs/benchmark/warm_ups/{{flow}}/{{program}}.log",
            wildcard_constraints:
                program=re.escape(program_name),
            priority: BEFORE_ANY_TIMING
            localrule: True
            conda:
                f"../../envs/{program.environment}.yaml"
            resources:
                python=timings.python(program_name),
            params:
                module=program.module,
                runs=timings.warm_ups,
                code=timings.source_digest(program_name),
            shell:
                "for run in {params.runs:q}; do {resources.python} -m"
                ' benchmarks.programs.{params.module} "$run" {output.folder:q}; done >{log:q} 2>&1'

    for rounds, pattern in timings.patterns_by_rounds(program_name).items():

        rule:
            name:
                f"time_{program_name}_x{rounds}"
            input:
                timings.inputs,
            output:
                folder=directory(f"{TIMINGS}/runs/{{run}}"),
            log:
                f"{RESULTS}logs/benchmark/runs/{{run}}.log",
            benchmark:
                repeat(f"{TIMINGS}/runs/{{run}}.tsv", rounds)
            wildcard_constraints:
                run=pattern,
            priority: timings.priority
            localrule: True
            conda:
                f"../../envs/{program.environment}.yaml"
            threads: EVERY_CORE
            resources:
                python=timings.python(program_name),
            params:
                module=program.module,
                run=timings.given,
                rounds=rounds,
                code=timings.source_digest(program_name),
            shell:
                "{resources.python} -m benchmarks.programs.{params.module} {params.run:q}"
                " {output.folder:q} >{log:q} 2>&1"


rule benchmark_dataset:
    input:
        runs=timings.run_folders,
        code=FOLDER / "dataset.py",
    output:
        dataset=f"{TIMINGS}/benchmark.nc",
    log:
        f"{RESULTS}logs/benchmark/dataset.log",
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        python=timings.python(),
    params:
        runs=lambda wildcards, output: Path(output.dataset).with_name("runs").as_posix(),
        description=lambda wildcards: timings.description(),
        code=jobs.plan.code["analysis"],
    shell:
        "{resources.python} -m benchmarks.dataset {params.runs:q} {output.dataset:q}"
        " <<<{params.description:q} >{log:q} 2>&1"


rule benchmark_present:
    input:
        dataset=rules.benchmark_dataset.output.dataset,
        code=[FOLDER / f"{name}.py" for name in ("present", "tables", "figures", "comparisons")],
    output:
        tables=directory(f"{TIMINGS}/tables"),
        figures=directory(f"{TIMINGS}/figures"),
    log:
        f"{RESULTS}logs/benchmark/present.log",
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        python=timings.python(),
    params:
        code=jobs.plan.code["plots"],
    shell:
        "{resources.python} -m benchmarks.present {input.dataset:q} >{log:q} 2>&1"


# Tables of accuracy for other pages. `benchmark` does not need them.
for script in ("outlets", "refinement"):

    rule:
        name:
            script
        input:
            script=FOLDER / f"{script}.py",
        output:
            table=f"{TIMINGS}/{script}.md",
        log:
            f"{RESULTS}logs/benchmark/{script}.log",
        localrule: True
        conda:
            "../../envs/varvisc.yaml"
        resources:
            python=timings.python(),
        params:
            code=jobs.plan.code["solve"],
        shell:
            "{resources.python} {input.script:q} 2>{log:q} | tee {output.table:q}"
