# A two-wheeled base of a TurtleBot3's size that follows a Path along a wall.
# It reads Odometry and sends TwistStamped. Where the path runs too close to the wall, the base
# keeps a margin, which narrows as it learns how little its wheels slip.
/**:
  ros__parameters:
    period: 0.05                # 20 Hz.
    drive:                      # This supplies the model, the input limits and the fields.
      kind: differential
      look_ahead: 0.1           # The states x and y are those of a point 10 cm ahead of the axle.
      max_speed: 0.22           # m/s
      max_turn_rate: 2.84       # rad/s
    frames:
      fixed: odom
    disturbance:
      radius: 0.06              # Slip stays below 0.06 m/s: 3 mm in a period.
    constraints:
      wall:                     # y <= 0.5, for the point ahead
        a: [0.0, 1.0]           # The wall runs along x,
        b: 0.5                  # 0.72 m to the left, less the 0.22 m from the point to the far rim.
        alpha: 0.1              # That line is crossed in at most 10% of the steps.
    input:
      safe_after: 2.0           # Stop for good if the base does not move as modelled for 2 s.
    reference:
      type: nav_msgs/msg/Path
      speed: 0.15               # m/s, for a Path whose stamps give no timing.
    plant:
      heading: 2.5              # It starts facing away from the path.
      wait_for_command: true    # Stand still until the controller is ready.
      # Out to the wall, along it 1 cm past the line, and away again. It is sent once a second.
      path: "0 0; 0.2 0.03; 0.4 0.13; 0.6 0.3; 0.8 0.44; 1 0.51; 3.2 0.51;
             3.4 0.46; 3.6 0.33; 3.75 0.15; 3.85 -0.1"
      noise:
        std: 0.006              # Typical slip, in m/s.
