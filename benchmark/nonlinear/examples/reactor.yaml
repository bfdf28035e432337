# Van de Vusse reactor. Numbers from do-mpc's CSTR example (github.com/do-mpc/do-mpc), with time in hours.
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
      equations:
        ca: F * (5.1 - ca) - k1 * ca - k3 * ca**2
        cb: -F * cb + k1 * ca - k2 * cb
        TR: -(4.2 * k1 * ca - 11 * k2 * cb - 41.85 * k3 * ca**2) / (0.9342 * 3.01) + F * (130 - TR) + 4032 * 0.215 * (TK - TR) / (0.9342 * 3.01 * 10.01)
        TK: (Qdot + 4032 * 0.215 * (TR - TK)) / 10
    cost:
      weights: {cb: 1.0}
      terminal: (cb - 0.6)**2
      R_change: "1e-5 2.5e-10"
    reference: {values: {cb: 0.6}}
    state: {min: "0.1 0.1 50 50", max: "2 2 140 140", alpha: 0.05}
    input: {min: "5 -8500", max: "100 0"}
    plant: {initial_state: "0.8 0.5 134.14 130"}
