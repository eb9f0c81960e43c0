# A study of the 0/1 loss against hinge baselines. Run `snakemake --cores 8`.

# A plain `include:` would lose that file's default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
