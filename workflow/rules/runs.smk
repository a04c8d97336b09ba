rule mesh:
    input:
        unpack(jobs.mesh_inputs),
    output:
        mesh=jobs.mesh_path("{mesh}"),
    log:
        f"{RESULTS}/logs/meshes/{{mesh}}.log",
    conda:
        "../../envs/mesh.yaml"
    resources:
        mem_mb=lambda wildcards, attempt: 2000 * attempt**2,
        runtime=lambda wildcards, attempt: 15 * attempt**2,
    params:
        spec=jobs.mesh_spec,
        code=code_digest("mesh"),
    script:
        "../scripts/mesh.py"


rule solve:
    """One case. Its folder gets run.nc or, if the case diverges, diverged.txt."""
    input:
        unpack(jobs.solve_inputs),
    output:
        folder=directory(f"{RESULTS}/{{study}}/runs/{{member}}"),
    log:
        f"{RESULTS}/logs/{{study}}/runs/{{member}}.log",
    group:
        jobs.group
    conda:
        "../../envs/solve.yaml"
    threads: jobs.ranks
    resources:
        mem_mb=jobs.memory_mb,
        runtime=jobs.minutes,
        tasks=jobs.tasks,
        cpus_per_task=1,
        mpi=jobs.mpi,
        # As resources and not parameters, so that changing them reruns nothing.
        launcher=jobs.launcher,
        checkpoint_seconds=jobs.checkpoint_seconds,
    params:
        case=jobs.case,
        code=code_digest("solve"),
    shell:
        "{resources.launcher} python workflow/scripts/solve.py {params.case:q}"
        " {resources.checkpoint_seconds} {input.full:q} {input.mesh:q} {output.folder:q}"
        " {wildcards.study:q} >{log:q} 2>&1"
