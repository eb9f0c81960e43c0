# Fit the models that the user takes home, on all rows of a data set.


rule export:
    input:
        data=study.loaded_data,
        results=study.results_for_export,
    output:
        OUT / "models/{dataset}/{method}.npz",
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
        source=source_digest("fitting"),
    script:
        "../scripts/run_job.py"


# The same work for a small data set. One job fits all its models, and is never sent to a cluster.
use rule export as export_quick with:
    output:
        [OUT / "models/{dataset}" / f"{method}.npz" for method in study.exported_methods],
    log:
        [OUT / "logs/export/{dataset}" / f"{method}.log" for method in study.exported_methods],
    wildcard_constraints:
        dataset=any_of(study.quick_exports),
    localrule: True
    resources:
        **study.resources("export", local=True),


# The same work for an outside classifier, or under a time limit or --keep-going. There may then be
# no model, so the output is a receipt, and the job writes the model beside it if it can.
use rule export as export_or_fail with:
    output:
        OUT / "work/exports/{dataset}/{method}.json",
    params:
        work="export_or_fail",
        steps=study.export_steps,
        policy=study.policy,
        source=source_digest("fitting"),


use rule export_or_fail as export_or_fail_quick with:
    wildcard_constraints:
        dataset=any_of(study.quick_receipts),
    localrule: True
    resources:
        **study.resources("export", local=True),


ruleorder: export_quick > export
ruleorder: export_or_fail_quick > export_or_fail
