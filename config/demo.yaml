# What sim.launch.py and `drmpc demo` run when given no configuration.
# An integrator wants to be at 0, but has to stay above a floor at 1. The robust controller keeps
# it at 2. As the controller learns that the disturbance is small, the state comes down toward 1.
/**:
  ros__parameters:
    period: 0.05                # Seconds per step: 600 samples in half a minute.
    horizon: 5                  # Steps in a plan.
    model:                      # x+ = A x + B u + w
      A: 1.0                    # The state stays where it is,
      B: 1.0                    # and moves by the input.
      states: [height]
      state_units: [m]
      inputs: [lift]
      input_units: [m/step]
    cost:
      kind: expected            # The quick cost. The guarantees are the same.
      Q: 1.0                    # State weight.
      R: 0.1                    # Input weight: moving is cheap.
    disturbance:
      radius: 1.0               # All that is known at the start: |w| is at most 1 m.
    constraints:
      floor:                    # height >= 1, written as -height <= -1
        a: -1.0                 # The sign turns a ceiling into a floor.
        b: -1.0                 # Minus the floor.
        alpha: 0.2              # Crossed in at most 20% of the steps.
    input:
      min: -3.0                 # The largest move down in one step,
      max: 3.0                  # and up.
    plant:
      initial_state: 2.5        # Well above the floor.
      wait_for_command: true    # Stay there until the controller is ready.
      noise:
        std: 0.05               # A twentieth of the radius.
