# Every setting behind the paper.
#   published: stated by Akita, Miyatake and Furihata (arXiv:2201.12514)
#   chosen:    left open there, or part of our own studies
# Seeds below 1000 are for choosing settings, so results are reported on seeds from 1000.

experiment:
  size: 8                         # published: components of Lorenz-96, and sensors
  forcing: 8                      # published
  dt: 0.05                        # published
  sub_intervals: [150, 300, 350]  # published: their ends in model time; the last is only scored
  diagonal: 1                     # published: of the true operator H
  off_diagonal: 0.5               # published
  system_variance: 0.1            # chosen: Q per step, in the truth and in the filter
  observation_variance: 0.5       # chosen: R
  spin_up: 500                    # chosen: steps that the truth runs before time 0

filter:
  kind: merging                   # published; or bootstrap, perturbed, square_root
  members: 100                    # chosen

akita:
  updates: 2                      # published: J
  form: guess_plus_network        # published; or network_alone, previous_plus_network
  hidden: [80, 80, 80, 80]        # published: tanh units per layer
  epochs: 5                       # chosen: per update; 0 switches learning off
  rate: 0.01                      # chosen: of plain stochastic gradient descent
  batch_size: 128                 # chosen

replication:                      # all chosen
  seeds: [1000, 1001, 1002, 1003, 1004, 1005, 1006, 1007, 1008, 1009,
          1010, 1011, 1012, 1013, 1014, 1015, 1016, 1017, 1018, 1019]
  figure_seed: 1000               # the run that the four figures show

sensitivity:                      # all chosen; each list varies one of the settings above
  seeds: [1000, 1001, 1002, 1003, 1004]
  epochs: [1, 2, 5, 10, 20, 50, 200]
  patience: [10]                  # stop after this many epochs without a lower validation loss
  updates: [1, 2, 8]
  observation_variance: [0.1, 0.5, 2]
  members: [30, 100, 500]
  kind: [merging, bootstrap, perturbed, square_root]
  form: [guess_plus_network, network_alone, previous_plus_network]

filter_scores:                    # all chosen; set-ups in src/artifact/runs/filter_scores.py
  seeds: [1000, 1001, 1002, 1003, 1004, 1005, 1006, 1007, 1008, 1009]
  cycles: 1000

benchmark:                        # all chosen; cases in src/artifact/cases.py
  seeds: [1000, 1001, 1002, 1003, 1004, 1005, 1006, 1007, 1008, 1009]
  learning_steps: 6000
  scored_steps: 1000
  cases: [paper, half_observed, two_sensors, saturating, squared, absolute,
          wrong_sign, no_guess, gaps, lorenz96_40, lorenz63]
  plotted: [paper, saturating, squared, lorenz63]  # learned against true, on the first seed
  targets:                        # for em's median error over the oracle's, fixed beforehand
    paper: 1.03
    half_observed: 1.08
    two_sensors: 1.15
    saturating: 1.12
    squared: 1.3
    absolute: 1.3
    wrong_sign: 1.05
    no_guess: 1.10
    gaps: 1.10
    lorenz96_40: 1.08
    lorenz63: 1.10

unseen:                           # all chosen; operators made up after em was designed
  seeds: [1000, 1001]
  cases: [staircase, signed_root, advection, clipped, larger, modulated]

hard:                             # all chosen; cases on which em failed in pilot runs
  seeds: [1000, 1001, 1002]
  cases: [hypot, one_sensor]

ablation:                         # all chosen; em with one part taken out at a time
  seeds: [1000, 1001, 1002, 1003]
  cases: [paper, saturating]

amount:                           # all chosen; em on the last rows of the learning steps only
  seeds: [1000, 1001, 1002, 1003]
  cases: [paper, saturating]
  rows: [100, 300, 1000, 3000]

rivals:                           # all chosen; methods in src/artifact/rivals/
  seeds: [1000, 1001, 1002]       # on the benchmark's cases, and on their authors' experiments
  once: [lorenz96_40]             # slow cases, which they run on the first of these seeds alone
  most_rows: 10000                # of the experiments that workflow/published/rivals.yaml states
  # As `python -m artifact.tuning` chose them on a pilot seed. sensor_noise and system_noise are
  # factors on the true standard deviations; memory is the span of the adaptive noise, in rows.
  # On these cases the keys of `akita` below replace those of the replication.
  akita: {updates: 2, epochs: 5, rate: 0.01, sensor_noise: 2}
  delays: {delays: 3, group: 8, neighbours: 100, passes: 8, sensor_noise: 2, system_noise: 1, memory: 32000}
  delays_lorenz63: {delays: 2, group: 4, neighbours: 100, passes: 12, sensor_noise: 0.7, system_noise: 10, memory: 8000}
  kernel: {modes: 40, prior: both, prior_factor: 5, sensor_noise: 1, system_noise: 1, memory: 2000}
  augmented: {members: 300, spread: 0.2, walk: 0.003}
  gradient: {updates: 75, window: 16, rate: 0.05, curve_rate: 0.02}

identifiability:                  # all chosen; the local condition, at the true model
  seeds: [1000]
  rows: 1000
  cases: [paper, half_observed, two_sensors, saturating, squared, absolute, no_guess, gaps,
          lorenz63, hypot, one_sensor]

fields:                           # all chosen; cases in src/artifact/fields/catalogue.py
  seeds: [1000, 1001, 1002]
  most_rows: 2000                 # some cases have fewer
  cases: [neuron, one_probe, flame, hall_sensor, thermistors, spectra, census, outbreak, chemostat,
          lasting_noise, camera, spikes, stations, constants, encoder, drift]

parts:                            # all chosen; the cases that are also run without each part of em
  parsimony: [neuron, one_probe]
  direct_climb: [census, chemostat]
  rival_starts: [camera, spikes]
  lasting_noise: [lasting_noise]
  learned_errors: [census, outbreak]

size:                             # all chosen; the published experiment on larger rings
  seeds: [1000, 1001]
  rows: 1000
  sizes: [10, 40, 160, 640]

data: ""                          # the folder of the real recordings; see docs/workflow.md
