# The pitch axis of the AFTI-16, an unstable aircraft, after Kapasouris, Athans and Stein. The numbers
# are those of MathWorks' afti16 example. Ours are R, which is 0 there, the disturbance, alpha and the step.
/**:
  ros__parameters:
    period: 0.05
    horizon: 10
    model:
      continuous: true
      A: -.0151 -60.5651 0 -32.174; -.0001 -1.3411 .9929 0; .00018 43.2541 -.86939 0; 0 0 1 0
      B: -2.516 -13.136; -.1689 -.2514; -17.251 -1.5766; 0 0
      states: [speed, attack, pitch_rate, pitch]
    cost:
      kind: expected
      Q: [0.0, 100.0, 0.0, 100.0]
      R: 0.01
    disturbance: {radius: 0.1, source: state}
    constraints:
      attack_max: {a: 0 1 0 0, b: 0.5, alpha: 0.05}
      attack_min: {a: 0 -1 0 0, b: 0.5, alpha: 0.05}
      pitch_max: {a: 0 0 0 1, b: 100.0, alpha: 0.05}
      pitch_min: {a: 0 0 0 -1, b: 100.0, alpha: 0.05}
    input: {min: -25.0, max: 25.0}
    reference:
      state: [0.0, 0.0, 0.0, 10.0]
    plant:
      noise: {std: 0.02}
