# ./reproduce --profile profiles/slurm
# Memory and run time are declared in the rules. To name an account or a partition, add
# --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
# The most that one submission may ask for. The default profile would have this host's count.
cores: 100
latency-wait: 60

# Jobs that take seconds share a submission: a seed's chain of three, or a few of one kind.
groups:
  - truth=seed
  - surrogates=seed
  - assimilation=seed
  - filter_scores=filter_scores
  - gamma_table=tables
  - errors_table=tables
  - sensitivity_table=tables
  - filters_table=tables
  - operators_table=tables
  - unseen_table=tables
  - hard_table=tables
  - spread_table=tables
  - ablation_table=tables
  - amount_table=tables
  - verdict_table=tables
  - rivals_table=tables
  - identifiability_table=tables
  - everyday_table=tables
  - fields_table=tables
  - constants_table=tables
  - size_table=tables
  - recordings_table=tables
  - fields_figure=figures
  - time_comparison_figure=figures
  - error_comparison_figure=figures
  - error_distribution_figure=figures
  - training_figure=figures
  - operators_figure=figures
  - responses_figure=figures
  - amount_figure=figures
  - figure_pdf=figures
group-components:
  - filter_scores=10
  - tables=10
  - figures=10
