# Kite that tows a ship, and may not fly below 100 m. Numbers from do-mpc's kite example.
/**:
  ros__parameters:
    period: 0.15
    horizon: 80
    model:
      continuous: true
      states: [theta, phi, psi]
      inputs: [u]
      parameters: {E0: 6.0, v0: 10.0}
      terms:
        E: E0 - 0.028 * u**2
        va: v0 * E * cos(theta)
        dphi: -va * sin(psi) / (400 * sin(theta))
      equations:
        theta: va / 400 * (cos(psi) - tan(theta) / E)
        phi: dphi
        psi: va / 400 * u + dphi * cos(theta)
    constraints:
      height: {expression: "100 - 400 * sin(theta) * cos(phi)", alpha: 0.05}
    cost:
      stage: -0.015 * v0**2 * cos(theta)**3 * (E + 1) * sqrt(E**2 + 1)
      R_change: 0.5
    state: {min: "0 -1.5708 -3.1416", max: "1.5708 1.5708 3.1416", alpha: 0.05}
    input: {min: -10.0, max: 10.0}
    plant: {initial_state: "0.6 0.3 0.5"}
