# snakemake --workflow-profile workflow/profiles/slurm
# Add your site's partition and account with --default-resources; see docs/cluster.md.
executor: slurm
jobs: 200
resources: [local_jobs=2] # short jobs at a time on the submitting machine
retries: 2 # each retry asks for twice the memory and time
latency-wait: 60
rerun-incomplete: true
scheduler: greedy
slurm-init-seconds-before-status-checks: 10
seconds-between-status-checks: 10
# The default, sacct, waits for ever where accounting is off. Where Slurm forgets finished jobs too
# soon for squeue, the plugin takes sacct by itself.
slurm-status-command: squeue
