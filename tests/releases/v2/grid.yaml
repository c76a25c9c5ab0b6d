dynamics:
  step: model.py:ring
  noise_std: 0.2
state:
  grid: [66]
  periodic: true
  names: [u]
  initial_mean: 0
  initial_std: 0.6
first_guess: guess.npz
