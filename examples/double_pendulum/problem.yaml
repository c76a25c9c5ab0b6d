dynamics:
  step: model.py:advance
  noise_std: [0.005, 0.005, 0.005, 0.005, 0.2, 0.3]
state:
  names: [cos1, sin1, cos2, sin2, speed1, speed2]
  initial_mean: 0
  initial_std: [0.7, 0.7, 0.7, 0.7, 5, 10]
first_guess: model.py:camera
