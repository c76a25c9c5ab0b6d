# The experiment of Akita, Miyatake and Furihata (arXiv:2201.12514).
dynamics:
  system: lorenz96
  parameters: {forcing: 8}
  dt: 0.05              # model time from one row to the next
  noise_std: 0.316      # added to each component per row; estimated when left out
state:
  size: 8
observations:
  time: t
first_guess: identity   # wrong: each sensor also reads half of each neighbour
