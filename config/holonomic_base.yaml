# A holonomic base that follows set-points along a wall. It reads Odometry and sends TwistStamped.
/**:
  ros__parameters:
    period: 0.05                # 20 Hz.
    horizon: 10                 # Half a second ahead.
    model:                      # d(position)/dt = commanded velocity + slip
      continuous: true
      A: "0 0; 0 0"             # The base has no motion of its own.
      B: "1 0; 0 1"             # Its wheel controllers follow the velocity within a period.
      E: "1 0; 0 1"             # Slip adds to the velocity.
      states: ["x", "y"]
      state_units: [m, m]
      inputs: [vx, vy]
      input_units: [m/s, m/s]
    frames:
      fixed: odom               # The model's frame. Commands are turned into the base's own.
    cost:
      kind: expected
      Q: 1.0                    # An error of 1 m costs as much as
      R: 0.05                   # a speed of 4.5 m/s, so the speed limits shape long moves.
    disturbance:
      radius: 0.2               # Slip stays below 0.2 m/s: 10 mm in a period.
      source: state             # It is learned from the odometry.
    constraints:
      wall:                     # y <= 1
        a: [0.0, 1.0]           # The wall runs along x,
        b: 1.0                  # 1 m to the left, less the base's half width.
        alpha: 0.1              # That line is crossed in at most 10% of the steps.
    input:
      min: -0.8                 # m/s along each axis of odom, backward
      max: 0.8                  # and forward.
      safe_after: 2.0           # Stop for good if the base does not move as modelled for 2 s.
    reference:
      state: [1.0, 1.1]         # 10 cm behind the wall: the base gets as near as it may.
      type: geometry_msgs/msg/PoseStamped
      fields: [pose.position.x, pose.position.y]
    state:
      type: nav_msgs/msg/Odometry
      fields: [pose.pose.position.x, pose.pose.position.y]
    command:
      type: geometry_msgs/msg/TwistStamped
      fields: [twist.linear.x, twist.linear.y]
      frame_id: base_link
    visualization:
      position: ["x", "y"]
      frame_id: odom
    plant:
      initial_state: [0.0, 0.5] # Half a metre from the wall.
      wait_for_command: true    # Stand still until the controller is ready.
      references: "1 1.1; 3 1.1; 2 1.1; 0 1.1"  # Four stops along the wall,
      reference_steps: 150      # for 7.5 s each.
      noise:
        std: 0.02               # Typical slip, in m/s.
