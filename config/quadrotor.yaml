# A small quadrotor about hover, in gusts, inside a fence: 12 states at 50 Hz.
# It flies to waypoints beyond the fence, and comes nearer to the fence as it learns the gusts.
/**:
  ros__parameters:
    method: tube                # The SDP would take seconds for a step.
    period: 0.02
    horizon: 20                 # 0.4 s ahead.
    model:                      # Pitch accelerates along x, and roll along -y.
      continuous: true
      states: ["x", "y", "z", vx, vy, vz, roll, pitch, yaw, p, q, r]
      state_units: [m, m, m, m/s, m/s, m/s, rad, rad, rad, rad/s, rad/s, rad/s]
      # Thrust per mass, above gravity, and three angular accelerations.
      inputs: [thrust, roll_accel, pitch_accel, yaw_accel]
      input_units: [m/s^2, rad/s^2, rad/s^2, rad/s^2]
      A: "0 0 0 1 0 0 0 0 0 0 0 0; 0 0 0 0 1 0 0 0 0 0 0 0; 0 0 0 0 0 1 0 0 0 0 0 0;
          0 0 0 0 0 0 0 9.81 0 0 0 0; 0 0 0 0 0 0 -9.81 0 0 0 0 0; 0 0 0 0 0 0 0 0 0 0 0 0;
          0 0 0 0 0 0 0 0 0 1 0 0; 0 0 0 0 0 0 0 0 0 0 1 0; 0 0 0 0 0 0 0 0 0 0 0 1;
          0 0 0 0 0 0 0 0 0 0 0 0; 0 0 0 0 0 0 0 0 0 0 0 0; 0 0 0 0 0 0 0 0 0 0 0 0"
      B: "0 0 0 0; 0 0 0 0; 0 0 0 0; 0 0 0 0; 0 0 0 0; 1 0 0 0;
          0 0 0 0; 0 0 0 0; 0 0 0 0; 0 1 0 0; 0 0 1 0; 0 0 0 1"
      # A gust accelerates it along each axis.
      E: "0 0 0; 0 0 0; 0 0 0; 1 0 0; 0 1 0; 0 0 1; 0 0 0; 0 0 0; 0 0 0; 0 0 0; 0 0 0; 0 0 0"
    cost:
      Q: "100 100 100 4 4 4 4 4 4 0.1 0.1 0.1"  # Position counts most.
      R: "0.5 0.02 0.02 0.02"
    disturbance:
      radius: 1.0               # The largest gust, in m/s^2.
      source: state             # Learn it from how the state moves.
    state:                      # The fence, and a tilt of 34 degrees.
      min: "-2 -2 -1 -inf -inf -inf -0.6 -0.6 -inf -inf -inf -inf"
      max: "2 2 1 inf inf inf 0.6 0.6 inf inf inf inf"
      alpha: 0.1                # Each is crossed in at most 10% of the steps.
    input:
      min: "-7 -60 -60 -20"
      max: "7 60 60 20"
    visualization:
      position: ["x", "y", "z"]
    plant:
      wait_for_command: true    # Hover until the controller is ready.
      # Four waypoints. All but the second lie outside the fence.
      references: "2.5 0 0 0 0 0 0 0 0 0 0 0; -1.5 1.5 0.5 0 0 0 0 0 0 0 0 0;
                   0 -2.5 -2 0 0 0 0 0 0 0 0 0; 2.5 2.5 0 0 0 0 0 0 0 0 0 0"
      reference_steps: 300      # 6 s for each.
      noise:
        std: 0.2                # Typical gusts.
