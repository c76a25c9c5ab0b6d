dynamics:
  step: model.py:step
  parameters: {damping: 1}
state: {names: [position, velocity], initial_mean: 0, initial_std: 1}
observations: {missing: -999}
first_guess: model.py:guess
