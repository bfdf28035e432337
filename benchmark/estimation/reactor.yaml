# The van de Vusse reactor, with the numbers of do-mpc's example. Time is in hours.
/**:
  ros__parameters:
    period: 0.005
    horizon: 20
    model:
      continuous: true
      states: [ca, cb, TR, TK]
      inputs: [F, Qdot]
      parameters: {rate: 1.0}
      terms:
        k2: 1.287e12 * exp(-9758.3 / (TR + 273.15))
        k1: rate * k2
        k3: 9.043e9 * exp(-8560 / (TR + 273.15))
        heat: -4.2 * k1 * ca + 11 * k2 * cb + 41.85 * k3 * ca**2
      equations:
        ca: F * (5.1 - ca) - k1 * ca - k3 * ca**2
        cb: -F * cb + k1 * ca - k2 * cb
        TR: heat / 2.812 + F * (130 - TR) + 30.8 * (TK - TR)
        TK: (Qdot + 866.88 * (TR - TK)) / 10
    cost:
      weights: {cb: 1.0, TR: 1.0e-4}
      R_change: "1e-5 2.5e-10"
    reference: {values: {cb: 0.6, TR: 130.0}}
    constraints:
      limit: {expression: cb - 0.8, alpha: 0.05}
    input: {min: "5 -8500", max: "100 0"}
