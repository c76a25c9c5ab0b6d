dynamics:
  equations:
    hares: (birth - hunting * lynxes) * hares
    lynxes: (feeding * hares - death) * lynxes
  parameters: {birth: 1, hunting: 0.05, death: 1, feeding: 0.05}
  learn: {birth: [0, null], hunting: [0, null], death: [0, null], feeding: [0, null]}
  dt: 1
state:
  initial_time: first_row
  initial_mean: [30, 5]
  initial_std: [10, 2]
  bounds: {hares: [0, null], lynxes: [0, null]}
observations:
  time: Year
sensors:
  Hare: {response: {hares: 1}, noise: proportional}
  Lynx: {response: {lynxes: 1}, noise: proportional}
