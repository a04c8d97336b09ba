rule mesh:
    input:
        # Their content counts, and not their dates.
        files=ancient(jobs.mesh_files),
        parent=jobs.mesh_parent,
    output:
        mesh=jobs.mesh_path("{mesh}"),
    log:
        f"{RESULTS}logs/meshes/{{mesh}}.log",
    conda:
        "../../envs/mesh.yaml"
    resources:
        mem_mb=lambda wildcards, attempt: 2000 * attempt**2,
        runtime=lambda wildcards, attempt: 15 * attempt**2,
        launcher=jobs.command,
    params:
        spec=jobs.mesh_spec,
        contents=jobs.mesh_contents,
        code=jobs.plan.code["mesh"],
    shell:
        "{resources.launcher} mesh {params.code} {params.spec:q} {params.contents:q}"
        " {output.mesh:q} {input.parent:q} >{log:q} 2>&1"


rule solve:
    """One case. Its folder gets run.nc or, if the case diverges, diverged.txt."""
    input:
        unpack(jobs.meshes),
    output:
        folder=directory(f"{RESULTS}{{study}}/runs/{{member}}"),
    log:
        f"{RESULTS}logs/{{study}}/runs/{{member}}.log",
    group:
        jobs.group
    conda:
        "../../envs/solve.yaml"
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory_mb,
        mem_mb_per_cpu=jobs.memory_mb_per_rank,
        runtime=jobs.minutes,
        tasks=jobs.tasks,
        cpus_per_task=1,
        mpi=jobs.mpi,
        # As resources and not parameters, so that changing them reruns nothing.
        launcher=jobs.launcher,
        checkpoint_seconds=jobs.checkpoint_seconds,
        on_failure=jobs.on_failure,
    params:
        case=jobs.case,
        contents=jobs.table_contents,
        code=jobs.plan.code["solve"],
    shell:
        "{resources.launcher} solve {params.code} {params.case:q} {params.contents:q}"
        " {resources.checkpoint_seconds} {input.full:q} {input.mesh:q} {output.folder:q}"
        " {wildcards.study:q} >{log:q} 2>&1"
        " || {{ [ {resources.on_failure} != - ] && mkdir -p {output.folder:q}"
        " && cp {log:q} {output.folder:q}/{resources.on_failure}; }}"
