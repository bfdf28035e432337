# A stirred reactor that is run for profit, and has no set-point. Heat speeds the reaction up, so
# the profit is highest where the vessel is as hot as allowed, if the chiller can hold it there.
/**:
  ros__parameters:
    period: 2.0
    horizon: 30
    model:
      continuous: true
      states: [reagent, T]
      state_units: [mol/L, K]
      inputs: [feed, jacket]
      input_units: [1/s, K]
      parameters: {k0: 0.02, price: 10.0}
      terms:
        production: k0 * exp(6000 * (1 / 350 - 1 / T)) * reagent
        cooling: 0.03 * (T - jacket)
        profit: price * production - 2.5 * feed
      equations:
        reagent: feed * (1 - reagent) - production
        T: feed * (320 - T) + 150 * production - cooling
    cost:
      stage: -profit
      R_change: [100.0, 0.0001]
    state: {max: "inf 365", alpha: 0.05}
    constraints:
      chiller: {expression: cooling - 1.5, alpha: 0.05}
    input:
      min: [0.005, 290.0]
      max: [0.06, 360.0]
      safe: [0.005, 300.0]        # Little feed, and a cold jacket.
    plant:
      initial_state: [0.3, 340.0]
      noise:
        std: [0.001, 0.05]
