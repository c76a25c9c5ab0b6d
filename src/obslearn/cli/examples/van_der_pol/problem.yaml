# A Van der Pol oscillator, watched by a pressure gauge, a pick-up coil and a channel that is dead.
dynamics:
  tendency: model.py:tendency  # dx/dt. Or `step: model.py:advance`, which covers a whole row
  parameters: {damping: 1.5}   # keyword arguments of that function
  dt: 0.1                      # model time from one row to the next
  substeps: 1                  # Runge-Kutta steps per row
  noise_std: [0.02, 0.1]       # added per row: one number, or one per component; estimated when left out
state:
  names: [position, velocity]
  initial_mean: 0              # roughly where the state is, one dt before the first row
  initial_std: 1.5
observations:
  time: t                      # every other column is a sensor, unless `columns: [...]` lists them
first_guess:                   # one row per sensor; units do not matter; searched for when left out
  - [1, 0]
  - [0, 1]
  - [0, 1]
