# Gymnasium's InvertedPendulum-v5, linearised upright by finite differences in MuJoCo. The period and
# the limits follow that environment. Ours are the weights, the horizon, the disturbance and alpha.
/**:
  ros__parameters:
    period: 0.04
    horizon: 10
    model:
      A: 1 -0.002269268871 0.03993347985 0.0001232292233; 0 1.023368294 0.0001536440642 0.03873095832; 0 -0.1123369201 0.9966828331 0.005336678006; 3.252606517e-14 1.157321403 0.007605931068 0.9450103941
      B: 0.006652015082; -0.01536440642; 0.3317166922; -0.7605931068
      offset: [-3.782131751597463e-06, 3.8947221299811475e-05, -0.0001872290561977489, 0.0019288722136384467]
      states: [cart, angle, cart_v, angle_v]
    cost:
      kind: expected
      Q: [10.0, 10.0, 1.0, 1.0]
      R: 1.0
    disturbance:
      radius: [0.001, 0.001, 0.01, 0.02]
      source: state
    constraints:
      cart_max: {a: 1 0 0 0, b: 0.9, alpha: 0.05}
      cart_min: {a: -1 0 0 0, b: 0.9, alpha: 0.05}
      angle_max: {a: 0 1 0 0, b: 0.2, alpha: 0.05}
      angle_min: {a: 0 -1 0 0, b: 0.2, alpha: 0.05}
    input: {min: -3.0, max: 3.0}
    plant:
      initial_state: [0.0, 0.0, 0.0, 0.0]
