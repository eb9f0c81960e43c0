# The tables, the figures and the report. All of them run on the submitting host.


# The digest is of the planned manifest and the tables' code, so a change to either renews the tables.
rule manifest:
    input:
        study.all_results,
        study.all_receipts,
    output:
        MANIFEST,
    log:
        OUT / "logs/manifest.log",
    priority: 2
    localrule: True
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        **study.resources("manifest", local=True),
    params:
        work="manifest",
        steps=study.manifest_steps,
    script:
        "../scripts/run_job.py"


rule tables:
    input:
        study.all_data,
        manifest=MANIFEST,
    output:
        [
            report(
                OUT / "tables" / name,
                caption="../captions/table.rst",
                category="Tables",
                labels={"table": name},
            )
            for name in TABLE_FILES
        ],
        OUT / "work/study.json",
    log:
        OUT / "logs/tables.log",
    priority: 2
    localrule: True
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        **study.resources("tables", local=True),
    params:
        work="tables",
    script:
        "../scripts/run_job.py"


for section, names in study.sections.items():

    rule:
        name:
            f"figures_{section}"
        input:
            study=OUT / "work/study.json",
        output:
            [
                report(
                    OUT / f"figures/{name}.png",
                    caption=f"../captions/{name}.rst",
                    category=section.capitalize(),
                    labels={"figure": FIGURES[name].title},
                )
                for name in names
            ],
            [OUT / f"figures/{name}.pdf" for name in names],
        log:
            OUT / f"logs/figures/{section}.log",
        priority: 1
        localrule: True
        conda:
            "../../envs/mkl01.yaml"
        threads: 1
        resources:
            **study.resources("figures", local=True),
        params:
            work="figures",
            steps=[{"section": section, "names": names}],
            source=source_digest("figures"),
        script:
            "../scripts/run_job.py"


rule report:
    input:
        [OUT / f"figures/{name}.png" for names in study.sections.values() for name in names],
        [OUT / "tables" / name for name in TABLE_FILES],
        OUT / "work/study.json",
    output:
        report(
            OUT / "report.html",
            caption="../captions/report.rst",
            category="Verdict",
            labels={"page": "Report"},
        ),
        OUT / "verdict.txt",
    log:
        OUT / "logs/report.log",
    localrule: True
    conda:
        "../../envs/mkl01.yaml"
    threads: 1
    resources:
        **study.resources("report", local=True),
    params:
        work="report",
        source=source_digest("report"),
    script:
        "../scripts/run_job.py"
