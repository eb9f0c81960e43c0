# Snakemake reads this unless --workflow-profile names another profile.
# Its own scheduler solves an integer program after each job, which can outlast the job.
scheduler: greedy
