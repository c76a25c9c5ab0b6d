dynamics:
  tendency: model.py:tendency
  parameters: {spring: 1.5, drag: 0.4}
  inputs: {force: force_N}
  interpolate: true
  dt: 0.2
  time_scale: 1
  noise_std: [0.01, 0.08]
state:
  names: [position, speed]
  initial_mean: 0
  initial_std: 0.7
observations:
  time: t
  recording: trial
  columns: [ruler, meter]
sensors:
  ruler: {response: {position: 2}, noise_std: 0.1}
  meter: {response: model.py:meter, parameters: {leak: 0.3}, noise_std: 0.1}
