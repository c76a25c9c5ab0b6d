# The whole workflow in about a minute. Laid over config.yaml; its numbers mean nothing.
experiment: {sub_intervals: [10, 20, 25]}
filter: {members: 30}
akita: {hidden: [16, 16], epochs: 2}
replication: {seeds: [1000, 1001]}
sensitivity:
  seeds: [1000]
  epochs: [1, 4]
  patience: [1]
  updates: [1]
  observation_variance: [1]
  members: [20]
  kind: [bootstrap]
  form: [network_alone]
filter_scores: {seeds: [1000], cycles: 500}
benchmark: {seeds: [1000], learning_steps: 300, scored_steps: 100, cases: [paper], plotted: [paper]}
unseen: {seeds: [1000], cases: [paper]}
hard: {seeds: [1000], cases: [paper]}
ablation: {seeds: [1000], cases: [paper]}
amount: {seeds: [1000], cases: [paper], rows: [150]}
rivals: {seeds: [1000], most_rows: 300, delays: {passes: 2}, gradient: {updates: 3}}
identifiability: {seeds: [1000], rows: 200, cases: [one_sensor]}
fields: {seeds: [1000], most_rows: 120, cases: [stations]}
parts:
  parsimony: [stations]
  direct_climb: [stations]
  rival_starts: [stations]
  lasting_noise: [stations]
  learned_errors: [stations]
size: {seeds: [1000], rows: 150, sizes: [6]}
