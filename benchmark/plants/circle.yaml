# A point mass in the plane. The tracking benchmark gives it the reference (cos t, sin t).
/**:
  ros__parameters:
    period: 0.05
    horizon: 10
    model:
      continuous: true
      A: 0 0 1 0; 0 0 0 1; 0 0 0 0; 0 0 0 0
      B: 0 0; 0 0; 1 0; 0 1
      E: 0 0; 0 0; 1 0; 0 1
      states: [px, py, vx, vy]
    cost:
      kind: expected
      Q: [100.0, 100.0, 1.0, 1.0]
      R: 0.1
    disturbance: {radius: 0.1, source: state}
    constraints:
      px_max: {a: 1 0 0 0, b: 3.0, alpha: 0.05}
      px_min: {a: -1 0 0 0, b: 3.0, alpha: 0.05}
      py_max: {a: 0 1 0 0, b: 3.0, alpha: 0.05}
      py_min: {a: 0 -1 0 0, b: 3.0, alpha: 0.05}
    input: {min: -3.0, max: 3.0}
    plant:
      initial_state: [1.0, 0.0, 0.0, 1.0]
