# The paper's second example: an integrator that wants to be at 0 but has to stay above a floor.
# It moves closer to the floor as the controller learns how small the disturbance really is.
/**:
  ros__parameters:
    period: 0.05                # Seconds per step.
    horizon: 5                  # Steps in a plan.
    model:                      # x+ = A x + B u + E w
      A: 1.0                    # The state stays where it is,
      B: 1.0                    # moves by the input,
      E: 1.0                    # and by the disturbance.
    cost:
      Q: 1.0                    # State weight.
      R: 0.1                    # Input weight: moving is cheap.
    disturbance:
      radius: 1.0               # |w| never exceeds this.
    ambiguity:
      bound: hoeffding          # The paper's bound. bernstein needs far fewer samples.
    constraints:
      floor:                    # x >= 1, written as -x <= -1
        a: -1.0                 # The sign turns a ceiling into a floor.
        b: -1.0                 # Minus the floor.
        alpha: 0.2              # Crossed in at most 20% of the steps.
    terminal:                   # u = K x + k on G x^2 + 2 g x + gamma <= 0, which is [1, 3.75].
      K: -0.9                   # Takes back 90% of the state,
      k: 2.375                  # and adds the centre of the interval.
      G: 1.0                    # (x - 1)(x - 3.75), multiplied out:
      g: -2.375                 # minus the centre,
      gamma: 3.75               # and the product of the ends.
    plant:
      initial_state: 2.375      # The centre of the terminal set.
      wait_for_command: true    # Stay there until the controller is ready.
      noise:
        mean: 0.05              # A steady push away from the floor.
        std: 0.05               # A twentieth of the radius.
