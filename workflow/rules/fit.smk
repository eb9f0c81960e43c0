# Cross-validate, select, refit and test. A task's name ends in a digest of all it depends on,
# so the dates of its inputs do not matter.


wildcard_constraints:
    repeat=r"\d+",
    chunk=r"folds\d+-\d+_cells\d+-\d+",


# Only for tasks that are split; otherwise `evaluate` cross-validates, and saves a job's start-up.
rule cross_validate:
    input:
        data=ancient(study.task_data),
        compiled=ancient(study.task_compiled),
    output:
        study.files.chunk_path("{task}", "{repeat}", "{chunk}"),
    log:
        study.log("fits", "{task}", "cv{repeat}", "{chunk}"),
    wildcard_constraints:
        task=any_of(study.plan.tasks),
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        mem_mb=study.mem_mb("cross_validate"),
        runtime=study.runtime("cross_validate"),
    params:
        settings=study.task_settings,
        chunk=study.chunk_limits,
    script:
        "../scripts/run_cross_validate.py"


rule evaluate:
    input:
        data=ancient(study.task_data),
        compiled=ancient(study.task_compiled),
        chunks=study.task_chunks,
    output:
        study.files.result_path("{task}", "{repeat}"),
    log:
        study.log("fits", "{task}", "repeat{repeat}"),
    wildcard_constraints:
        task=study.tasks(local=False),
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        mem_mb=study.mem_mb("evaluate"),
        runtime=study.runtime("evaluate"),
    params:
        settings=study.task_settings,
    script:
        "../scripts/run_evaluate.py"


# The same job, for tasks that would be over before a scheduler had started them.
use rule evaluate as evaluate_quick with:
    wildcard_constraints:
        task=study.tasks(local=True),
    localrule: True
    resources:
        mem_mb=study.mem_mb("evaluate"),
        runtime=study.runtime("evaluate"),
        local_jobs=1,


rule export:
    input:
        unpack(study.export_inputs),
    output:
        [study.path("models", "{dataset}", f"{method}.npz") for method in study.plan.exported],
    log:
        study.log("export", "{dataset}"),
    wildcard_constraints:
        dataset=r"[\w-]+",
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        mem_mb=study.mem_mb("export"),
        runtime=study.runtime("export"),
    params:
        settings=study.export_settings,
    script:
        "../scripts/run_export.py"
