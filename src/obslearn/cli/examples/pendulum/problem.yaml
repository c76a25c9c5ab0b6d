# A pendulum in a draught, watched by a magnet and a Hall probe that nobody has calibrated.
dynamics:
  equations:                   # each component's rate of change
    angle: speed
    speed: -gravity * sin(angle) - damping * speed
  parameters: {gravity: 8, damping: 0.6}
  learn: [gravity, damping]    # their values above are only a start
  dt: 0.05                     # model time from one row to the next
  noise_std: [0, 0.15]         # added per row; estimated when left out
state:
  initial_mean: 0              # roughly where the state is, one dt before the first row
  initial_std: [0.5, 1]
observations:
  time: t                      # every other column is a sensor
first_guess: [[1, 0]]          # the probe rises with the angle; its curve and its noise are learned
