# A road car that changes lanes twice, and parks. Only its wheelbase and its limits are given.
# It reads Odometry of the rear axle, and sends the twist that ros2_control's steering controllers
# take. The path runs too close to the far edge of the road, so the car keeps a margin that it learns.
/**:
  ros__parameters:
    period: 0.05                # 20 Hz.
    drive:                      # This supplies the model, the limits, the weights and the fields.
      kind: ackermann
      wheelbase: 2.6            # m
      max_speed: 12.0           # m/s
      min_speed: -2.0           # It may reverse to park. 0 forbids that.
      max_acceleration: 3.0     # m/s², either way
      max_steering: 0.6         # rad
      max_steering_rate: 0.4    # rad/s
    frames:
      fixed: odom
    constraints:
      edge:                     # y <= 3.3, for the middle of the rear axle
        a: [0.0, 1.0, 0.0]
        b: 3.3
        alpha: 0.05             # That line is crossed in at most 5% of the steps.
    goal:
      tolerance: 0.15           # m
    reference:
      type: nav_msgs/msg/Path
    plant:
      wait_for_command: true    # Stand still until the controller is ready.
      lag: 0.15                 # Its drive and its steering answer in 0.15 s,
      slip: 0.03                # and it goes 3% slower than it is told.
      sensor_noise: [0.01, 0.01, 0.001]
      path: "0 0; 40 0; 65 3.5; 125 3.5; 150 0; 190 0"
