# A rigid quadrotor of 1 kg in Euler angles, with quadratic drag, in gusts. The inputs are the
# thrust per mass above gravity, and each torque over its moment of inertia.
/**:
  ros__parameters:
    period: 0.01
    horizon: 20
    model:
      continuous: true
      states: ["x", "y", "z", vx, vy, vz, roll, pitch, yaw, p, q, r]
      inputs: [thrust, roll_torque, pitch_torque, yaw_torque]
      parameters: {g: 9.81, drag: 0.05, Jx: 0.008, Jy: 0.009, Jz: 0.015}
      terms:
        lift: g + thrust
        air: drag * sqrt(vx**2 + vy**2 + vz**2 + 0.01)
        turn: q * sin(roll) + r * cos(roll)
      equations:
        "x": vx
        "y": vy
        "z": vz
        vx: lift * (cos(roll) * sin(pitch) * cos(yaw) + sin(roll) * sin(yaw)) - air * vx
        vy: lift * (cos(roll) * sin(pitch) * sin(yaw) - sin(roll) * cos(yaw)) - air * vy
        vz: lift * cos(roll) * cos(pitch) - g - air * vz
        roll: p + turn * tan(pitch)
        pitch: q * cos(roll) - r * sin(roll)
        yaw: turn / cos(pitch)
        p: roll_torque + (Jy - Jz) / Jx * q * r
        q: pitch_torque + (Jz - Jx) / Jy * p * r
        r: yaw_torque + (Jx - Jy) / Jz * p * q
      E: "0 0 0; 0 0 0; 0 0 0; 1 0 0; 0 1 0; 0 0 1; 0 0 0; 0 0 0; 0 0 0; 0 0 0; 0 0 0; 0 0 0"
    cost:
      Q: "100 100 100 4 4 4 4 4 4 0.1 0.1 0.1"
      R: "0.5 0.02 0.02 0.02"
    state:
      min: "-2 -2 -1 -inf -inf -inf -0.6 -0.6 -inf -inf -inf -inf"
      max: "2 2 1 inf inf inf 0.6 0.6 inf inf inf inf"
      alpha: 0.1
    input: {min: "-7 -60 -60 -20", max: "7 60 60 20"}
    plant:
      references: "1.5 0 0 0 0 0 0 0 0 0 0 0; 0 1.5 0.5 0 0 0 0 0 1 0 0 0; -1 0 -0.5 0 0 0 0 0 0 0 0 0"
      reference_steps: 300
      noise: {std: 0.2}
