$schema: https://json-schema.org/draft/2020-12/schema
description: The settings behind the paper. config.yaml explains each and gives its value.

x-shared:
  - &count {type: integer, minimum: 1}
  - &whole {type: integer, minimum: 0}
  - &positive {type: number, exclusiveMinimum: 0}
  - &not_negative {type: number, minimum: 0}
  - &members {type: integer, minimum: 2}
  - &kind {enum: [merging, bootstrap, perturbed, square_root]}
  - &form {enum: [guess_plus_network, network_alone, previous_plus_network]}
  - &case
    enum: [paper, half_observed, two_sensors, saturating, squared, absolute, wrong_sign, no_guess,
           gaps, lorenz96_40, lorenz63, staircase, signed_root, advection, clipped, larger,
           modulated, hypot, one_sensor]
  - &list {type: array, minItems: 1, uniqueItems: true}
  - &seeds {<<: *list, items: *whole}
  - &cases {<<: *list, items: *case}

# In each mapping that lists its properties, all are required and no other is allowed. A `default`
# serves a config.yaml that was written before the study was added.
type: object
properties:
  experiment:
    type: object
    properties:
      size: {type: integer, minimum: 5}
      forcing: {type: number}
      dt: *positive
      sub_intervals: {type: array, minItems: 2, items: *positive}
      diagonal: {type: number}
      off_diagonal: {type: number}
      system_variance: {type: number, minimum: 0}
      observation_variance: *positive
      spin_up: *whole
  filter:
    type: object
    properties:
      kind: *kind
      members: *members
  akita:
    type: object
    properties:
      updates: *count
      form: *form
      hidden: {type: array, minItems: 1, items: *count}
      epochs: *whole
      rate: *positive
      batch_size: *count
  replication:
    type: object
    properties:
      seeds: {<<: *seeds, minItems: 2}
      figure_seed: *whole
  sensitivity:
    type: object
    properties:
      seeds: *seeds
      epochs: {<<: *list, items: *count}
      patience: {<<: *list, items: *count}
      updates: {<<: *list, items: *count}
      observation_variance: {<<: *list, items: *positive}
      members: {<<: *list, items: *members}
      kind: {<<: *list, items: *kind}
      form: {<<: *list, items: *form}
  filter_scores:
    type: object
    properties:
      seeds: *seeds
      cycles: {type: integer, minimum: 500}
  benchmark:
    type: object
    properties:
      seeds: *seeds
      learning_steps: {type: integer, minimum: 100}
      scored_steps: {type: integer, minimum: 100}
      cases: *cases
      plotted: {<<: *cases, maxItems: 4}
      targets: {type: object, propertyNames: *case, additionalProperties: *positive}
  unseen: &study
    type: object
    properties:
      seeds: *seeds
      cases: *cases
  hard: *study
  ablation: *study
  amount:
    type: object
    properties:
      seeds: *seeds
      cases: *cases
      rows: {<<: *list, items: {type: integer, minimum: 100}}
  rivals:
    type: object
    properties:
      seeds: *seeds
      once: {type: array, items: *case}
      most_rows: {type: integer, minimum: 200}
      akita:
        type: object
        properties: {updates: *count, epochs: *whole, rate: *positive, sensor_noise: *positive}
      delays: &delays
        type: object
        properties:
          delays: *whole
          group: *count
          neighbours: *count
          passes: *whole
          sensor_noise: *positive
          system_noise: *positive
          memory: *whole
      delays_lorenz63: *delays
      kernel:
        type: object
        properties:
          modes: {type: integer, minimum: 1, maximum: 400}
          prior: {enum: [forecast, climate, both]}
          prior_factor: *positive
          sensor_noise: *positive
          system_noise: *positive
          memory: *whole
      augmented:
        type: object
        properties: {members: *members, spread: *positive, walk: *not_negative}
      gradient:
        type: object
        properties: {updates: *count, window: *count, rate: *positive, curve_rate: *not_negative}
    default:
      seeds: [1000, 1001, 1002]
      once: [lorenz96_40]
      most_rows: 10000
      akita: {updates: 2, epochs: 5, rate: 0.01, sensor_noise: 2}
      delays: {delays: 3, group: 8, neighbours: 100, passes: 8, sensor_noise: 2, system_noise: 1, memory: 32000}
      delays_lorenz63: {delays: 2, group: 4, neighbours: 100, passes: 12, sensor_noise: 0.7, system_noise: 10, memory: 8000}
      kernel: {modes: 40, prior: both, prior_factor: 5, sensor_noise: 1, system_noise: 1, memory: 2000}
      augmented: {members: 300, spread: 0.2, walk: 0.003}
      gradient: {updates: 75, window: 16, rate: 0.05, curve_rate: 0.02}
  identifiability:
    type: object
    properties:
      seeds: *seeds
      rows: {type: integer, minimum: 200}
      cases: *cases
    default:
      seeds: [1000]
      rows: 1000
      cases: [paper, half_observed, two_sensors, saturating, squared, absolute, no_guess, gaps,
              lorenz63, hypot, one_sensor]
  fields:
    type: object
    properties:
      seeds: *seeds
      most_rows: {type: integer, minimum: 100}
      cases:
        <<: *list
        items:
          enum: &fields
            [neuron, one_probe, flame, hall_sensor, thermistors, spectra, census, outbreak,
             chemostat, lasting_noise, camera, spikes, stations, constants, encoder, drift]
    default: {seeds: [1000, 1001, 1002], most_rows: 2000, cases: *fields}
  parts:
    type: object
    properties:
      parsimony: &some_fields {<<: *list, items: {enum: *fields}}
      direct_climb: *some_fields
      rival_starts: *some_fields
      lasting_noise: *some_fields
      learned_errors: *some_fields
    default:
      parsimony: [neuron, one_probe]
      direct_climb: [census, chemostat]
      rival_starts: [camera, spikes]
      lasting_noise: [lasting_noise]
      learned_errors: [census, outbreak]
  size:
    type: object
    properties:
      seeds: *seeds
      rows: {type: integer, minimum: 100}
      sizes: {<<: *list, items: {type: integer, minimum: 5}}
    default: {seeds: [1000, 1001], rows: 1000, sizes: [10, 40, 160, 640]}
  data: {type: string, default: ""}
