dynamics:
  equations:
    gut: -ka * gut
    plasma: ka * gut / volume - ke * plasma
  parameters: {ka: 1, ke: 0.1, volume: 0.6}
  learn:
    ka: {range: [0, null], varies: true}
    ke: {range: [0, null], varies: true}
    volume: {range: [0, null], varies: true}
  impulses: {gut: dose}
  dt: 1
  time_scale: 1
  noise_std: 0
state:
  initial_time: first_row
  initial_mean: 0
  initial_std: 0
observations:
  time: hours
  recording: subject
sensors:
  concentration: {response: {plasma: 1}}
