# A drone in gusts, inside a geofence. The command is an acceleration, with gravity taken out,
# which the autopilot's attitude loop delivers one period later.
/**:
  ros__parameters:
    method: adaptive            # Gusts, drag and noise are learned from the states.
    period: 0.1                 # 10 Hz.
    horizon: 15                 # Long enough to brake from the speed limit.
    model:                      # d(position)/dt = velocity, d(velocity)/dt = command + gust
      continuous: true
      # Velocity moves position, on each axis.
      A: "0 0 0 1 0 0; 0 0 0 0 1 0; 0 0 0 0 0 1; 0 0 0 0 0 0; 0 0 0 0 0 0; 0 0 0 0 0 0"
      B: "0 0 0; 0 0 0; 0 0 0; 1 0 0; 0 1 0; 0 0 1"  # The command accelerates,
      E: "0 0 0; 0 0 0; 0 0 0; 1 0 0; 0 1 0; 0 0 1"  # and so does a simulated gust.
      delay_steps: 1            # The attitude loop's lag.
      states: ["x", "y", "z", vx, vy, vz]
      state_units: [m, m, m, m/s, m/s, m/s]
      inputs: [ax, ay, az]
      input_units: [m/s^2, m/s^2, m/s^2]
    frames:
      fixed: map                # The model's frame.
    cost:
      Q: [100.0, 100.0, 100.0, 4.0, 4.0, 4.0]  # Stiffer keeps nearer to the fence,
      R: 0.2                    # until a slow attitude loop begins to ring.
    constraints:                # Each row of a picks a state: x, y, z, vx, vy, vz.
      # The geofence: 2 m to each side, and from 0.5 m to 2.5 m up. Crossed 5% of the time at most.
      east:    {a: "1 0 0 0 0 0",  b: 2.0,  alpha: 0.05}
      west:    {a: "-1 0 0 0 0 0", b: 2.0,  alpha: 0.05}
      north:   {a: "0 1 0 0 0 0",  b: 2.0,  alpha: 0.05}
      south:   {a: "0 -1 0 0 0 0", b: 2.0,  alpha: 0.05}
      ceiling: {a: "0 0 1 0 0 0",  b: 2.5,  alpha: 0.05}
      ground:  {a: "0 0 -1 0 0 0", b: -0.5, alpha: 0.0}  # Level 0: the widest margin.
      # Speed limits: 1.2 m/s along x and y, 0.8 m/s along z. Exceeded 10% of the time at most.
      vx_max:  {a: "0 0 0 1 0 0",  b: 1.2,  alpha: 0.1}
      vx_min:  {a: "0 0 0 -1 0 0", b: 1.2,  alpha: 0.1}
      vy_max:  {a: "0 0 0 0 1 0",  b: 1.2,  alpha: 0.1}
      vy_min:  {a: "0 0 0 0 -1 0", b: 1.2,  alpha: 0.1}
      vz_max:  {a: "0 0 0 0 0 1",  b: 0.8,  alpha: 0.1}
      vz_min:  {a: "0 0 0 0 0 -1", b: 0.8,  alpha: 0.1}
    input:
      min: [-4.0, -4.0, -3.0]   # m/s^2: about 22 degrees of tilt, and 0.3 g down
      max: [4.0, 4.0, 3.0]      # or up.
    reference:
      state: [0.0, 0.0, 1.5, 0.0, 0.0, 0.0]  # Hover in the middle.
      type: geometry_msgs/msg/PoseStamped
      fields: [pose.position.x, pose.position.y, pose.position.z]
    state:
      type: nav_msgs/msg/Odometry  # Its twist is in the drone's frame, and is converted.
      fields:
        - pose.pose.position.x
        - pose.pose.position.y
        - pose.pose.position.z
        - twist.twist.linear.x
        - twist.twist.linear.y
        - twist.twist.linear.z
    command:
      type: geometry_msgs/msg/AccelStamped
      fields: [accel.linear.x, accel.linear.y, accel.linear.z]
      frame_id: map             # With base_link here, it would be converted too.
    visualization:
      position: ["x", "y", "z"]
    plant:
      initial_state: [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]  # Hovering 1 m up.
      wait_for_command: true    # Until the controller is ready.
      # Three waypoints. The first lies outside the fence, and the last below it.
      references: "2.5 0 1.5 0 0 0; -1.5 1.5 2 0 0 0; 0 -1.5 0 0 0 0"
      reference_steps: 100      # 10 s for each.
      noise:
        mean: [0.1, 0.0, 0.0]   # A steady wind toward the east fence, in m/s^2.
        std: [0.08, 0.08, 0.04] # Typical gusts,
        degrees_of_freedom: 5.0 # with heavy tails.
