# Snakemake reads this profile by itself. Flags on the command line override it.
cores: all
rerun-incomplete: true
show-failed-logs: true
# The default scheduler starts a solver for each decision, which takes longer than many jobs.
scheduler: greedy
# No limit in practice. Each finished job leaves Snakemake a timer that wakes its scheduler once in
# every such span, and with the default span of a second that takes a good part of a core.
max-jobs-per-timespan: 1000/2s
