dynamics:
  equations:  # Time is counted in rows.
    position: speed
    speed: gain * drive - spring * position - damping * speed
  parameters: {spring: 0.4, damping: 0.1, gain: 0.4}
  learn: [spring, damping, gain]
  correct: [speed]
  inputs: [drive]
  interpolate: true
  dt: 1
state:
  initial_mean: 0
  initial_std: 0.1
sensors:
  output: {response: {position: 1}}
