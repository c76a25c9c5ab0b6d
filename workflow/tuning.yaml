# What `python -m artifact.tuning` tries: as many settings for each rival, on a pilot seed.
# Each entry of `changes` is laid over `start`. A training takes at most a few seconds.
seed: 1
cases: [paper, squared, lorenz63]
rivals:
  akita:
    start: {updates: 2, epochs: 5, rate: 0.01, sensor_noise: 2}
    changes:
      - {sensor_noise: 1}
      - {}
      - {sensor_noise: 3}
      - {sensor_noise: 5}
      - {epochs: 2}
      - {epochs: 10}
      - {epochs: 10, sensor_noise: 3}
      - {epochs: 20, sensor_noise: 3}
      - {epochs: 10, sensor_noise: 5}
      - {updates: 4, sensor_noise: 3}
      - {rate: 0.03, sensor_noise: 3}
      - {rate: 0.003, epochs: 10}
  delays:
    start: {delays: 2, group: 4, neighbours: 100, passes: 8, sensor_noise: 2, system_noise: 1, memory: 8000}
    changes:
      - {}
      - {memory: 2000}
      - {memory: 32000}
      - {memory: 0}
      - {memory: 0, sensor_noise: 3, delays: 3}
      - {memory: 32000, delays: 4, passes: 12}
      - {memory: 32000, sensor_noise: 4}
      - {memory: 0, passes: 16, delays: 3, neighbours: 150}
      - {memory: 32000, group: 8, delays: 3}
      - {passes: 12, sensor_noise: 0.7, system_noise: 10}
      - {passes: 20, sensor_noise: 0.7, system_noise: 10}
      - {passes: 20, sensor_noise: 0.7, system_noise: 10, memory: 16000}
  kernel:
    start: {modes: 40, prior: forecast, prior_factor: 1, sensor_noise: 1, system_noise: 1, memory: 2000}
    changes:
      - {}
      - {modes: 250}
      - {prior: climate}
      - {memory: 0}
      - {memory: 0, prior_factor: 5}
      - {memory: 0, prior_factor: 20}
      - {memory: 0, prior: climate}
      - {prior: both, prior_factor: 5}
      - {prior: both, memory: 0, prior_factor: 2}
      - {prior: both, memory: 0, prior_factor: 5}
      - {prior: both, memory: 0, prior_factor: 20}
      - {prior: both, memory: 0, prior_factor: 5, modes: 15}
  augmented:
    start: {members: 300, spread: 0.5, walk: 0.001}
    changes:
      - {}
      - {members: 128}
      - {members: 600}
      - {spread: 0.2}
      - {spread: 1}
      - {walk: 0}
      - {walk: 0.0003}
      - {walk: 0.003}
      - {walk: 0.01}
      - {spread: 0.2, walk: 0.003}
      - {spread: 1, walk: 0.003}
      - {members: 600, walk: 0.0003}
  gradient:
    start: {updates: 150, window: 8, rate: 0.05, curve_rate: 0.02}
    changes:
      - {}
      - {curve_rate: 0}
      - {curve_rate: 0.005}
      - {curve_rate: 0.05}
      - {rate: 0.02}
      - {rate: 0.1}
      - {rate: 0.1, curve_rate: 0.05}
      - {updates: 300, window: 4}
      - {updates: 300, window: 4, rate: 0.02}
      - {updates: 300, window: 4, rate: 0.02, curve_rate: 0.05}
      - {updates: 75, window: 16}
      - {updates: 200}
