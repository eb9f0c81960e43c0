# snakemake --workflow-profile workflow/profiles/generic --cluster-generic-submit-cmd "..."
# The command below is for PBS Pro; docs/cluster.md has others. It must print the job's id.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=0:{resources.runtime}:00
cluster-generic-cancel-cmd: qdel
jobs: 200
resources: [local_jobs=2] # short jobs at a time on the submitting machine
retries: 2 # each retry asks for twice the memory and time
latency-wait: 60
rerun-incomplete: true
scheduler: greedy
