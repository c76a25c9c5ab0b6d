dynamics:
  step: model.py:step
  parameters: {kept: 0.85}
  learn: {kept: [0, 1]}
  inputs: [current]
  noise_std: 0.3
state:
  names: [level, flow]
  initial_mean: 0
  initial_std: 1
sensors:
  ruler: {response: {level: 2}, noise_std: 0.2}
  meter:
    response: model.py:meter
    parameters: {resistance: 0.3}
    learn: [resistance]
  hall: {reads: [level, current]}
  coil: {reads: flow, shape: affine, drift: true}
  compass: {reads: level, period: 360}
  neuron_*: {noise: counts}
  lamp: {noise: proportional}
first_guess: model.py:guess
