# Before any fit: load the data and compile the solvers.


rule load:
    output:
        data=study.files.data_path("{data}"),
        description=study.files.data_path("{data}", "json"),
    log:
        study.log("load", "{data}"),
    wildcard_constraints:
        data=any_of(study.plan.data),
    localrule: True
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        mem_mb=study.mem_mb("load"),
        runtime=study.runtime("load"),
        local_jobs=1,
    params:
        settings=study.load_settings,
    script:
        "../scripts/run_load.py"


rule compile:
    output:
        study.path("work", "compiled", "{method}"),
    log:
        study.log("compile", "{method}"),
    wildcard_constraints:
        method=any_of(study.methods),
    priority: 1
    localrule: True
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        mem_mb=study.mem_mb("compile"),
        runtime=study.runtime("compile"),
        local_jobs=1,
    params:
        settings=lambda wildcards: {"methods": [wildcards.method]},
        source=stage_source("compiled"),
    script:
        "../scripts/run_compile.py"
