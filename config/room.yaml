# A room heated with little energy, above a comfort bound. The plant node runs /clock fast.
# The set-point is the unheated room, so the cost is the heating and the bound holds it up.
/**:
  ros__parameters:
    use_sim_time: true
    period: 900.0               # 15 minutes.
    horizon: 12                 # Three hours ahead.
    model:                      # One step, with 5 °C outside.
      A: 0.95                   # The room loses 5% of its difference with the outside,
      offset: 0.25              # which gives back 5% of 5 °C.
      B: 0.5                    # 1 kW warms it by 0.5 K.
      states: [temperature]
      state_units: [°C]
      inputs: [heating]
      input_units: [kW]
    cost:
      kind: expected
      Q: 0.01                   # A slight pull toward the set-point.
      R: 1.0                    # Heating is what costs.
    disturbance:
      radius: 0.5               # Doors, sun and people add or take at most 0.5 K in a step.
    constraints:
      comfort:                  # temperature >= 20, written as -temperature <= -20
        a: -1.0                 # The sign turns a ceiling into a floor.
        b: -20.0                # Minus the bound.
        alpha: 0.1              # Colder than that in at most 10% of the steps.
    input:
      min: 0.0                  # A heater cannot cool.
      max: 5.0                  # Its rating.
      safe: 1.5                 # What holds the room at 20 °C.
    reference:
      state: 5.0                # Where the room settles with no heating.
    plant:
      initial_state: 21.5       # A little too warm.
      wait_for_command: true    # Until the controller is ready.
      clock_speed: 9000.0       # Ten steps in a second: a day in under 10 s.
      noise:
        std: 0.05               # Typical change in a step, in K.
