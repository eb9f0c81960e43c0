# Fit the models that the user takes home, on all rows of a data set. A method may fail or have no
# model file, so the output is a receipt, and the job writes the model beside it if it can.


rule export:
    input:
        data=study.loaded_data,
        results=study.results_for_export,
    output:
        OUT / "work/exports/{dataset}/{method}.json",
    log:
        OUT / "logs/export/{dataset}/{method}.log",
    priority: study.longest_first("export")
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        **study.resources("export"),
    params:
        work="export",
        steps=study.export_steps,
        policy=study.policy,
    script:
        "../scripts/run_job.py"


# The same work for a small data set. One job fits all its models, and is never sent to a cluster.
use rule export as export_quick with:
    output:
        [OUT / "work/exports/{dataset}" / f"{method}.json" for method in study.plan.methods],
    log:
        [OUT / "logs/export/{dataset}" / f"{method}.log" for method in study.plan.methods],
    wildcard_constraints:
        dataset=any_of(study.quick_exports),
    localrule: True
    resources:
        **study.resources("export", local=True),


# This lets a user, or a workflow that includes this one, ask for a model file by its name.
rule model:
    input:
        OUT / "work/exports/{dataset}/{method}.json",
    output:
        update(OUT / "models/{dataset}/{method}.npz"),
    log:
        OUT / "logs/model/{dataset}/{method}.log",
    localrule: True
    conda:
        "../../envs/mkl01.yaml"
    shell:
        "test -f {output:q} || (cat {input:q} | tee {log:q}; false)"


ruleorder: export_quick > export
