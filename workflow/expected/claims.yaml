# What `verify` compares. A claim is about some columns of one table in this folder, row by row or,
# with `of: mean`, in the mean over its rows. A regenerated value may differ from the expected one
# by the sum of
#   absolute
#   relative         times the expected value
#   standard_errors  times the standard error of a difference between two runs like this one
# An `optional` claim is about the rows that were built, which may be none.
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
  rows: method in ["first_guess", "akita"]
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
  rows: variant != "rows_100"
  columns: {ratio: {relative: 0.25}}

# About half of the saturating runs are lost here, so the median falls on either side.
- claim: The error with a hundred rows
  table: amount
  keys: [case, variant]
  rows: variant == "rows_100"
  columns: {ratio: {relative: 1}}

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

- claim: The runs of EM that mislead
  table: verdict
  keys: [method, band]
  rows: method == "em"
  columns: {misleading: {absolute: 1.5, relative: 0.4}}

- claim: The errors of the two rivals that correct readings, on average
  table: operators
  keys: [case, method]
  rows: method in ["delays", "kernel"]
  columns: {ratio: {relative: 0.2, of: mean}}

# Either can lose the track on a seed or two, which moves a median of three far.
- claim: The errors of the augmented filter and of the gradient on the sensors that they suit
  table: operators
  keys: [case, method]
  rows: method in ["augmented", "gradient"] and case in ["paper", "gaps", "saturating"]
  columns: {ratio: {relative: 0.15}}

- claim: The rivals on their authors' experiments
  table: rivals
  keys: [experiment]
  columns: {rmse: {relative: 0.5}, published: {}}

- claim: The information on the sensors that is left without the states
  table: identifiability
  keys: [case]
  columns: {least: {relative: 0.75, absolute: 0.0001}, median: {relative: 0.3}}

- claim: The error of EM on the long records from other fields
  table: fields
  keys: [case]
  rows: case not in ["census", "outbreak", "chemostat"]
  columns: {ratio: {relative: 0.3}, coverage: {absolute: 12}, tracking: {absolute: 1}}

# These records hardly fix the sensors' scale, so the error varies twofold from seed to seed.
- claim: The error of EM on the short and the settling records, on average
  table: fields
  keys: [case]
  rows: case in ["census", "outbreak", "chemostat"]
  columns: {ratio: {relative: 0.75, of: mean}, coverage: {absolute: 20, of: mean}}

# Without the search, camera is lost on about half of the seeds: its median is near 1 or over 100.
- claim: The error with a part taken out, on average
  table: parts
  keys: [part, case]
  rows: case != "camera"
  columns: {ratio: {relative: 0.3, of: mean}}

- claim: The share inside the intervals with a part taken out, on average
  table: parts
  keys: [part, case]
  rows: part != "rival_starts"
  columns: {coverage: {absolute: 15, of: mean}}

- claim: The learned constants
  table: constants
  keys: [case, constant]
  columns: {value: {absolute: 0.4, relative: 0.01}, std: {relative: 0.5}}

- claim: The error of EM against the size of the state
  table: size
  keys: [size]
  columns: {ratio: {relative: 0.08}, coverage: {absolute: 4}}

- claim: The errors on the real recordings
  table: recordings
  optional: true
  keys: [recording, score]
  columns: {error: {relative: 0.3}, baseline: {relative: 0.3}}
