# A study of the 0/1 loss against hinge baselines. Run `snakemake --cores 8`.

from snakemake.utils import min_version

from mkl01_study.figures.catalogue import FIGURES
from mkl01_study.planning.fingerprints import stage_source
from mkl01_study.planning.wiring import TABLES, any_of, open_study

min_version("9.27")

# Lays --configfile and --config over the defaults, or takes config/config.yaml; checks the result
# against workflow/schemas, and reads the shape of every data set.
study = open_study(config, workflow)


report: "workflow/captions/study.rst"


include: "workflow/rules/prepare.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/present.smk"


rule all:
    default_target: True
    input:
        study.targets,


onstart:
    study.start(workflow)


onerror:
    study.explain_failure()
