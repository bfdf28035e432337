# A two-wheeled base with a lidar, which follows a planner's path out of a room and along a hall.
# The planner knew the walls, but neither the posts nor the people. The base steps round the posts,
# waits for someone who crosses and passes someone who comes toward it. It learns its margins.
/**:
  ros__parameters:
    period: 0.05                # 20 Hz.
    drive:
      kind: differential
      max_speed: 1.0            # m/s
      max_turn_rate: 2.0        # rad/s
      max_acceleration: 1.5     # m/s²
      max_turn_acceleration: 4.0
      footprint: "0.25 0.2; -0.25 0.2; -0.25 -0.2; 0.25 -0.2"
    obstacles:
      distance: 0.1             # Keep 10 cm from everything,
      alpha: 0.01               # in all but 1% of the steps.
      sensor_pose: [0.1, 0.0, 0.0]
      require_scan: true        # Stand still until the lidar has been heard.
    frames:
      fixed: odom
    reference:
      type: nav_msgs/msg/Path
      speed: 0.8                # m/s
    plant:
      wait_for_command: true    # Stand still until the controller is ready.
      path: "0 0; 3 0; 4.2 0.7; 5.6 0.7; 7.4 -0.2; 12 -0.2; 13 -1.2"
      walls: "5 -2 -0.7 -2; -0.7 -2 -0.7 2; -0.7 2 5 2; 5 2 5 1.2; 5 0.2 5 -2;
              8.5 2 13.7 2; 8.5 -2 13.7 -2"
      posts: "2 0.05 0.3; 3.6 -1.2 0.25; 1 1.4 0.15; 9.3 1.4 0.2"
      people: "7.2 -7.3 7.2 12 0.8; 23 -0.1 5.6 -0.4 0.75"
      lidar:
        field_of_view: 4.71     # 270°
      lag: 0.1                  # The wheels answer in 0.1 s,
      slip: 0.05                # and lose 5% of the speed.
      noise:
        std: 0.001              # Slip in a period, in m and rad.
