dynamics:
  tendency: model.py:tendency
  dt: 0.01
state:
  names: [p, q, u, v]
  initial_mean: [3.1416, 3.1416, 0, 0]  # Hanging.
  initial_std: [0.5, 0.5, 4, 4]
first_guess: [[1, 0, 0, 0]]  # It says what the encoder reads, without its gain and offset.
