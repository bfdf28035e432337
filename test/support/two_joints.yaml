# Two joints whose drives follow their commands with a lag of 0.1 s.
/**:
  ros__parameters:
    period: 0.05
    horizon: 10                 # Long enough to brake from full speed.
    model:
      continuous: true
      states: [shoulder, elbow, shoulder_speed, elbow_speed]
      inputs: [shoulder_command, elbow_command]
      A: "0 0 1 0; 0 0 0 1; 0 0 -10 0; 0 0 0 -10"
      B: "0 0; 0 0; 10 0; 0 10"
    cost: {Q: [100.0, 100.0, 0.1, 0.1], R: 1.0}
    constraints:
      stop: {a: [0.0, 1.0, 0.0, 0.0], b: 1.5, alpha: 0.05}  # elbow <= 1.5 rad
    input: {min: -1.5, max: 1.5, rate_max: 10.0, safe: 0.0}
    state:
      type: sensor_msgs/msg/JointState
      fields: ["position[shoulder]", "position[elbow]", "velocity[shoulder]", "velocity[elbow]"]
    reference:
      type: trajectory_msgs/msg/JointTrajectory
      hold: true                # Stay put until a trajectory comes.
    plant:                      # For simulation only.
      noise: {std: [0.004, 0.004, 0.05, 0.05]}
