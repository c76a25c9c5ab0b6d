dynamics:
  step: model.py:advance
  parameters: {bx: 0, by: 0, bz: 0}
  learn: {bx: [-0.05, 0.05], by: [-0.05, 0.05], bz: [-0.05, 0.05]}
  inputs: [wx, wy, wz]
  interpolate: true
  dt: 0.0175
  time_scale: 1
  noise_std: 2e-4  # A gyroscope that is off by about a hundredth of a radian per second.
state:
  names: [up_x, up_y, up_z, field_x, field_y, field_z]
  initial_mean: [0, 0, 1, 0, 0, -0.93]  # Lying flat, facing anywhere.
  initial_std: [0.2, 0.2, 0.05, 0.4, 0.4, 0.1]
sensors:
  acc_x: {response: {up_x: 9.81}}
  acc_y: {response: {up_y: 9.81}}
  acc_z: {response: {up_z: 9.81}}
  mag_*:
    reads: [field_x, field_y, field_z]
    shape: affine
    delay: 0.007  # This instrument reports the field two samples late.
first_guess: identity
