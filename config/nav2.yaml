# In place of Nav2's controller server: ros2 launch drmpc_ros nav2.launch.py config:=THIS_FILE
# The robot is that of Nav2's own nav2_params.yaml, and a comment names the parameter there.
/**:
  ros__parameters:
    autostart: false                # The lifecycle manager configures and activates the node.
    period: 0.05                    # 1 / controller_frequency
    drive:
      kind: differential            # motion_model: DiffDrive
      max_speed: 0.5                # vx_max
      min_speed: -0.35              # vx_min
      max_turn_rate: 1.9            # wz_max
      max_acceleration: 2.5         # The lower of ax_max and the velocity smoother's max_accel.
      max_turn_acceleration: 3.2    # The same for az_max.
      radius: 0.22                  # robot_radius
    goal:
      tolerance: 0.25               # xy_goal_tolerance
      yaw_tolerance: 0.25           # yaw_goal_tolerance
    frames:
      fixed: odom                   # The local costmap's global_frame,
      base: base_link               # and its robot_base_frame.
    state:
      timeout: 0.3                  # The age of that transform at which the base stops.
    obstacles:
      require_scan: true            # Never drive without a scan.
      timeout: 0.7                  # costmap_update_timeout, but long enough for a 5 Hz lidar.
    command:
      type: geometry_msgs/msg/Twist # TwistStamped, if you set enable_stamped_cmd_vel.
    follow_path:
      silent: true                  # Leave cmd_vel to the recoveries between goals.
      progress_distance: 0.5        # required_movement_radius
      progress_time: 10.0           # movement_time_allowance
    plant:                          # Only for the simulator: a goal beyond a post.
      references: "3 0 0"
      posts: "1.5 0.05 0.2"
      lag: 0.1
