# A quadrotor under a ceiling. Its inputs are the thrust in N, and three angular accelerations.
/**:
  ros__parameters:
    period: 0.02
    horizon: 25
    model:
      continuous: true
      states: ["x", "y", "z", vx, vy, vz, roll, pitch, yaw, p, q, r]
      inputs: [thrust, roll_accel, pitch_accel, yaw_accel]
      parameters: {mass: 0.9}
      terms:
        lift: thrust / mass
        turn: q * sin(roll) + r * cos(roll)
      equations:
        "x": vx
        "y": vy
        "z": vz
        vx: lift * (cos(roll) * sin(pitch) * cos(yaw) + sin(roll) * sin(yaw))
        vy: lift * (cos(roll) * sin(pitch) * sin(yaw) - sin(roll) * cos(yaw))
        vz: lift * cos(roll) * cos(pitch) - 9.81
        roll: p + turn * tan(pitch)
        pitch: q * cos(roll) - r * sin(roll)
        yaw: turn / cos(pitch)
        p: roll_accel
        q: pitch_accel
        r: yaw_accel
    cost:
      Q: "100 100 100 4 4 4 4 4 4 0.1 0.1 0.1"
      R: "0.5 0.02 0.02 0.02"
    constraints:
      limit: {expression: z - 1, alpha: 0.05}
    input: {min: "2 -60 -60 -20", max: "18 60 60 20"}
