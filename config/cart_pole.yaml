# A cart that balances a pole and moves between two stops, from two noisy positions alone.
# The model is Gymnasium's InvertedPendulum-v5 (Farama Foundation, MIT licence, on MuJoCo), by
# finite differences about upright. The period, the force and the angle limit are its own too.
/**:
  ros__parameters:
    method: tube                # It has the observer.
    period: 0.04                # 25 Hz.
    horizon: 10
    model:                      # One step.
      A: "1 -0.002269268871 0.03993347985 0.0001232292233;
          0 1.023368294 0.0001536440642 0.03873095832;
          0 -0.1123369201 0.9966828331 0.005336678006;
          0 1.157321403 0.007605931068 0.9450103941"
      B: "0.006652015082; -0.01536440642; 0.3317166922; -0.7605931068"
      # The pole's mass is slightly off its axis.
      offset: "-3.782131752e-06 3.89472213e-05 -0.0001872290562 0.001928872214"
      states: [cart, angle, cart_v, angle_v]
      state_units: [m, rad, m/s, rad/s]
      inputs: [force]
      input_units: [100 N]
    sensor:
      C: "1 0 0 0; 0 1 0 0"     # Two encoders, and no velocities,
      noise: 0.001              # good to 1 mm and 1 mrad.
    cost:
      Q: [10.0, 10.0, 1.0, 1.0]
      R: 1.0
    disturbance:
      radius: [0.0001, 0.0001, 0.002, 0.004]  # What the model gets wrong in a step, at most.
      source: state
    state:
      min: "-0.9 -0.2 -inf -inf"  # Short of the rail's end at 1 m, and within 11 degrees.
      max: "0.9 0.2 inf inf"
      alpha: 0.05
    input:
      min: -3.0
      max: 3.0
    plant:
      wait_for_command: true    # Hold the pole up until the controller is ready.
      references: "0.5 0 0 0; 0 0 0 0"  # Half a metre and back,
      reference_steps: 125      # for 5 s each.
      sensor_noise: 0.0004      # Typical error of the encoders.
      noise:
        std: [0.00002, 0.00002, 0.0004, 0.0008]  # A fifth of the radius.
