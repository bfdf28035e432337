# The Temperature Control Lab, with the energy balance of John Hedengren's course. Each of two
# heaters H has 2 J/K, 10 cm² to the air and 2 cm² to the other. Its sensor T follows with a lag.
/**:
  ros__parameters:
    period: 3.0
    horizon: 20
    model:
      continuous: true
      states: [H1, H2, T1, T2]
      state_units: [°C]
      inputs: [Q1, Q2]
      parameters: {U: 10.0, Us: 10.0, a1: 0.01, a2: 0.0075, tau: 10.0, Ta: 21.0, b2: 0.0}
      estimate:
        U: {min: 1, max: 30}
        Us: {min: 1, max: 60}
        a1: {min: 0.001, max: 0.03}
        a2: {min: 0.001, max: 0.03}
        tau: {min: 2, max: 60}
        Ta: {min: 10, max: 30}
        b2: {min: -3, max: 3}
      terms:
        rad: 0.9 * 5.67e-8
        Q12: Us * 2e-4 * (H2 - H1) + rad * 2e-4 * ((H2 + 273.15)**4 - (H1 + 273.15)**4)
      equations:
        H1: (U * 1e-3 * (Ta - H1) + rad * 1e-3 * ((Ta + 273.15)**4 - (H1 + 273.15)**4) + Q12 + a1 * Q1) / 2
        H2: (U * 1e-3 * (Ta - H2) + rad * 1e-3 * ((Ta + 273.15)**4 - (H2 + 273.15)**4) - Q12 + a2 * Q2) / 2
        T1: (H1 - T1) / tau
        T2: (H2 + b2 - T2) / tau
    sensor: {outputs: [T1, T2], noise: 0.3}
    cost: {weights: {T1: 1.0, T2: 1.0}, R: 0.001}
    input: {min: 0, max: 100}
    plant: {initial_state: 21}
