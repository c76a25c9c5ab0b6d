dynamics: {system: lorenz96, parameters: {forcing: 8}, dt: 0.05}
state: {size: 5}
observations: {sheet: readings, time: 1, columns: [2, 3, 4, 5, 6]}
first_guess: identity
