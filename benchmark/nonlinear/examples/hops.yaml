# Crazyflie that is sent to a wall and back, with rotor speeds in krpm. Numbers from acados's quadrotor example.
/**:
  ros__parameters:
    period: 0.02
    horizon: 50
    model:
      continuous: true
      states: [px, py, pz, qw, qx, qy, qz, vx, vy, vz, wx, wy, wz]
      inputs: [r1, r2, r3, r4]
      parameters: {m: 0.031, Ct: 3.25e-4}
      terms:
        a: Ct * (r1**2 + r2**2 + r3**2 + r4**2) / m
      equations:
        px: vx
        py: vy
        pz: vz
        qw: -(qx * wx + qy * wy + qz * wz) / 2
        qx: (qw * wx + qy * wz - qz * wy) / 2
        qy: (qw * wy - qx * wz + qz * wx) / 2
        qz: (qw * wz + qx * wy - qy * wx) / 2
        vx: 2 * a * (qx * qz + qw * qy)
        vy: 2 * a * (qy * qz - qw * qx)
        vz: a * (1 - 2 * qx**2 - 2 * qy**2) - 9.80665
        wx: (0.046 * Ct * (r3**2 + r4**2 - r1**2 - r2**2) - 0.778e-5 * wy * wz) / 1.395e-5
        wy: (0.046 * Ct * (r2**2 + r3**2 - r1**2 - r4**2) + 0.778e-5 * wx * wz) / 1.395e-5
        wz: 7.9379e-6 * (r2**2 + r4**2 - r1**2 - r3**2) / 2.173e-5
    cost: {Q: "100 100 100 1 1 1 1 1 1 1 0.1 0.1 0.1", R: 0.1}
    state: {max: "1 inf inf inf inf inf inf inf inf inf inf inf inf", alpha: 0.05}
    input: {min: 0.0, max: 22.0}
    reference: {state: "1 1 1 1 0 0 0 0 0 0 0 0 0"}
    plant:
      initial_state: "0 1 1 1 0 0 0 0 0 0 0 0 0"
      references: "1 1 1 1 0 0 0 0 0 0 0 0 0; 0 1 1 1 0 0 0 0 0 0 0 0 0"
      reference_steps: 100
      noise: {std: "0 0 0 0 0 0 0 1 1 1 2.5 2.5 2.5"}
