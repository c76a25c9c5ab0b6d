dynamics:
  tendency: model.py:tendency
  parameters: {spring: 1.2, drag: 0.4}
  learn: {spring: [0, null]}
  inputs: {force: force_N}
  interpolate: true
  dt: 0.2
  time_scale: 1
  noise_std: [0.01, 0.08]
state:
  names: [position, speed]
  initial_mean: 0
  initial_std: 0.7
  bounds: {position: [-9, 9]}
observations:
  time: t
  recording: trial
  missing: {hall: [-999]}
sensors:
  ruler: {response: {position: 2}, noise_std: 0.1}
  meter:
    response: model.py:meter
    parameters: {leak: 0.2}
    learn: [leak]
  hall: {reads: [position]}
  coil: {reads: speed, shape: affine, drift: true}
  strain: {reads: position, shape: affine}
first_guess: [[1, 0], [0, 1], [1, 0], [0, 1], [1, 0]]
