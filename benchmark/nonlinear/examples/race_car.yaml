# Miniature car in a track's own coordinates, where s is the progress. Numbers from acados's race car example.
/**:
  ros__parameters:
    period: 0.02
    horizon: 50
    model:
      continuous: true
      states: [s, e, al, v, D, de]
      inputs: [dD, dde]
      parameters: {m: 0.043}
      terms:
        kappa: 0 -2 * tanh((s - 1.000) / 0.03) +4 * tanh((s - 1.785) / 0.03) -4 * tanh((s - 2.570) / 0.03) +2 * tanh((s - 3.355) / 0.03)
          -2 * tanh((s - 3.855) / 0.03) +2 * tanh((s - 4.248) / 0.03) +2 * tanh((s - 4.748) / 0.03) -2 * tanh((s - 5.533) / 0.03)
          -2 * tanh((s - 6.033) / 0.03) +2 * tanh((s - 6.818) / 0.03) -2 * tanh((s - 7.818) / 0.03) +2 * tanh((s - 8.210) / 0.03)
          -2 * tanh((s - 9.710) / 0.03) +4 * tanh((s - 10.496) / 0.03) -4 * tanh((s - 11.281) / 0.03) +2 * tanh((s - 12.066) / 0.03)
          -2 * tanh((s - 12.566) / 0.03) +2 * tanh((s - 12.958) / 0.03) +2 * tanh((s - 13.458) / 0.03) -2 * tanh((s - 14.243) / 0.03)
          -2 * tanh((s - 14.743) / 0.03) +2 * tanh((s - 15.528) / 0.03) -2 * tanh((s - 16.528) / 0.03) +2 * tanh((s - 16.921) / 0.03)
        Fx: (0.28 - 0.05 * v) * D - 0.006 * v**2 - 0.011 * tanh(5 * v)
        ds: v * cos(al + 0.5 * de) / (1 - kappa * e)
        lat: 15.5 * v**2 * de + Fx * sin(0.5 * de) / m
      equations:
        s: ds
        e: v * sin(al + 0.5 * de)
        al: 15.5 * v * de - kappa * ds
        v: Fx / m * cos(0.5 * de)
        D: dD
        de: dde
    constraints:
      left: {expression: lat - 4, alpha: 0.05}
      right: {expression: -lat - 4, alpha: 0.05}
      drive: {expression: Fx / m - 4, alpha: 0.05}
      brake: {expression: -Fx / m - 4, alpha: 0.05}
    cost: {Q: "0.1 1e-8 1e-8 1e-8 1e-3 5e-3", R: "1e-3 5e-3", Qf: "0.1 0.2 1e-8 1e-8 1e-4 4e-5"}
    state: {min: "-inf -0.12 -inf -inf -1 -0.4", max: "inf 0.12 inf inf 1 0.4", alpha: 0.05}
    input: {min: "-10 -2", max: "10 2"}
    plant: {initial_state: "-2 0 0 0 0 0"}
