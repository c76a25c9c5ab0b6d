# Lorenz (1963), through three sensors that are calibrated wrongly.
dynamics:
  system: lorenz63
  parameters: {sigma: 10, rho: 28, beta: 8/3}
  dt: 0.05              # model time from one row to the next
  substeps: 5
  noise_std: 0.1        # added to each component per row; estimated when left out
state:
  names: [x, y, z]
observations:
  time: t
first_guess: identity   # wrong: the first saturates, the second is offset, the third reads z squared
