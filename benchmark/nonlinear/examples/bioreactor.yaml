# Fed-batch bioreactor that maximises the product P. Numbers from do-mpc's batch reactor example, with time in hours.
/**:
  ros__parameters:
    period: 1.0
    horizon: 20
    model:
      continuous: true
      states: [X, S, P, V]
      inputs: [feed]
      parameters: {Yx: 0.5, Sin: 200.0, mum: 0.02}
      terms:
        mu: mum * S / (0.05 + S + S**2 / 5)
      equations:
        X: mu * X - feed / V * X
        S: -mu * X / Yx - 0.004 * X / 1.2 + feed / V * (Sin - S)
        P: 0.004 * X - feed / V * P
        V: feed
    cost: {stage: -P, terminal: -P, R_change: 1.0}
    state: {min: "0 -0.01 0 0", max: "3.7 inf 3 inf", alpha: 0.05}
    input: {min: 0.0, max: 0.2}
    plant: {initial_state: "1 0.5 0 120"}
