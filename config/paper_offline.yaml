# The paper's first example: two states that start above a ceiling and are steered to the origin.
/**:
  ros__parameters:
    period: 0.2                 # Seconds per step.
    horizon: 8                  # Steps in a plan.
    model:                      # x+ = A x + B u + E w
      A: "[[0.9, 0.2], [0, 0.8]]"   # Both states decay, and the second feeds the first.
      B: "[[0.1], [0.05]]"          # One input moves both.
      E: "[[0.5, 0], [0, 0.1]]"     # The first state takes most of the disturbance.
    cost:
      Q: [1.0, 10.0]            # Diagonal of the state weight.
      R: 10.0                   # Input weight.
    disturbance:
      radius: 0.15              # The norm of w never exceeds this.
    ambiguity:
      bound: hoeffding          # The paper's bound. bernstein needs far fewer samples.
    constraints:
      ceiling:                  # x1 <= 1.5
        a: [1.0, 0.0]           # Picks x1.
        b: 1.5                  # The ceiling.
        alpha: 0.2              # Exceeded in at most 20% of the steps.
    terminal:                   # u = K x on x'G x + gamma <= 0. Leave it out to have one computed.
      K: [-0.05807252, -0.15531114]                              # The LQR gain.
      G: "[[5.08289465, 2.94043437], [2.94043437, 30.27577277]]" # The Riccati solution.
      gamma: -9.524             # Keeps the ellipse under the ceiling.
    plant:
      initial_state: [1.75, 2.0]  # Above the ceiling, and drifting further up.
      wait_for_command: true    # Stay there until the controller is ready.
      noise:
        std: 0.01               # Far smaller than the radius, which is what learning finds out.
