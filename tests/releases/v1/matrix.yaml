dynamics:
  tendency: model.py:tendency
  parameters: {damping: 1}
  dt: 0.1
  substeps: 2
  noise_std: [0.02, 0.1]
state:
  size: 2
  names: [position, velocity]
  initial_mean: 0
  initial_std: [1, 1]
observations:
  time: t
  columns: [gauge, coil]
  missing: [-999]
  decimal: "."
first_guess: [[1, 0], [0, 1]]
