# What `verify` compares. A claim is about some columns of one table in this folder, row by row or,
# with `of: mean`, in the mean over its rows. A regenerated value may differ from the expected one
# by the sum of
#   absolute
#   relative         times the expected value
#   standard_errors  times the standard error of a difference between two runs like this one
# The tolerances allow for wholly different seeds, since other arithmetic has almost that effect.

- claim: The mean rate of improvement
  table: gamma
  keys: [component]
  columns: {gamma: {absolute: 3.5, of: mean}}

- claim: The rate of improvement of each component
  table: gamma
  keys: [component]
  columns: {gamma: {absolute: 5}, ci_low: {absolute: 6}, ci_high: {absolute: 6}, published: {}}

- claim: The error of each component
  table: gamma
  keys: [component]
  columns: {rmse_first_guess: {relative: 0.12}, rmse_learned: {relative: 0.2}}

- claim: The errors with the first guess, the surrogate and the true operator
  table: errors
  keys: [operator]
  columns: {rmse: {relative: 0.15}, persistence: {absolute: 0.04}}

- claim: The effect of training length
  table: sensitivity
  keys: [setting, value]
  rows: setting in ["epochs", "patience"]
  columns: &sensitivity
    gamma: {absolute: 4, standard_errors: 3}
    rmse_learned: {relative: 0.12, standard_errors: 3}
    slope: {absolute: 0.05, standard_errors: 3}

- claim: The effect of the other settings
  table: sensitivity
  keys: [setting, value]
  rows: setting not in ["epochs", "patience"]
  columns: *sensitivity

- claim: The filters' scores
  table: filters
  keys: [system, filter]
  columns: {rmse: {relative: 0.1}, published: {}}

- claim: The error of EM on each case but two_sensors
  table: operators
  keys: [case, method]
  rows: method == "em" and case != "two_sensors"
  columns: {ratio: {relative: 0.04}, rmse_oracle: {relative: 0.15}, seeds_lost: {absolute: 1}}

# Here the oracle too loses the track now and then, so the ratio varies by 0.13 from seed to seed.
- claim: The error of EM on two_sensors
  table: operators
  keys: [case, method]
  rows: method == "em" and case == "two_sensors"
  columns: {ratio: {absolute: 0.15}, rmse_oracle: {relative: 0.15}, seeds_lost: {absolute: 1}}

- claim: The errors of the first guess and of the published method on each case
  table: operators
  keys: [case, method]
  rows: method != "em"
  columns: {ratio: {relative: 0.3}}

- claim: The error of EM on the unseen operators
  table: unseen
  keys: [case, method]
  rows: method == "em"
  columns: {ratio: {relative: 0.25}}

- claim: The error of EM on the hard cases
  table: hard
  keys: [case, method]
  rows: method == "em"
  columns: {ratio: {relative: 0.75}}

- claim: The error against the amount of data
  table: amount
  keys: [case, variant]
  columns: {ratio: {relative: 0.25}}

- claim: What each part of EM is worth
  table: ablation
  keys: [case, variant]
  columns: {ratio: {relative: 0.25}}

- claim: The spread that EM reports
  table: spread
  keys: [case, method]
  rows: method == "em"
  columns: {spread_over_rmse: {absolute: 0.1}, coverage: {absolute: 3}}

- claim: The verdict on good runs and on bad ones
  table: verdict
  keys: [method, band]
  rows: method == "all" and band != "between"
  columns: {percent_tracking: {absolute: 4}}
