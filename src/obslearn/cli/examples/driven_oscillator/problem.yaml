# A Duffing oscillator on a shaker, in six recordings whose rows come at uneven times.
dynamics:
  tendency: model.py:tendency
  parameters: {damping: 0.3, hardening: 1}
  inputs: {force: force_N}     # argument of the function: column of the table
  interpolate: true            # the force changes smoothly; false would hold it from row to row
  dt: 0.1                      # the usual interval; noise_std and substeps are per dt
  time_scale: 1                # model time per unit of t. With it, rows may come at any times
  noise_std: [0.01, 0.05]
state:
  names: [position, velocity]
  initial_mean: 0              # each recording starts afresh from here
  initial_std: 1
observations:
  time: t
  recording: run               # or leave this out, and give one table for each recording
first_guess: identity          # wrong: the gauge saturates, and the coil also feels the position
