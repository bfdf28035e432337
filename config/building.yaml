# A house heated from a weather forecast, with a night set-back. The forecast is poor: 3 K off in
# the outside temperature, and often wrong about the sun. Its error is learned as a margin.
# Both CSV files are synthetic, and cover two weeks from midnight. The plant node runs /clock fast.
/**:
  ros__parameters:
    method: adaptive
    use_sim_time: true
    period: 900.0               # 15 minutes.
    horizon: 24                 # Six hours ahead: enough to warm up in time.
    model:                      # One step: x+ = A x + B u + G d + w
      A: "0.88 0.1; 0.012 0.986"  # The air and the walls exchange heat,
      G: "0.02 0.4; 0.002 0"    # both lose some to the outside, and the sun warms the air,
      B: "0.12; 0"              # as the heating does.
      states: [temperature, walls]
      state_units: [°C]
      inputs: [heating]
      input_units: [kW]
      measured: [outside, sun]
      measured_units: [°C, kW/m^2]  # A file in other units is converted.
    sensor:
      C: "1 0"                  # Only the air has a thermometer,
      noise: 0.06               # whose deviation is a third of this.
    forecast:                   # Both signals, and temperature_min: 20 °C from 07:00 to 22:00.
      file: package://drmpc_ros/config/building_forecast.csv
    cost:
      Q: [1.0, 0.0]             # A warmer room loses more heat. The walls may do as they like.
      R: 0.01                   # Less gives a stiffer loop, and so a thinner margin.
    state:
      min: [16.0, -.inf]        # The bound temperature_min, which the forecast moves.
      alpha: 0.05               # Colder than that in at most 5% of the steps.
    input:
      min: 0.0                  # A heater cannot cool.
      max: 14.0                 # Its rating.
      safe: 4.0                 # What keeps the house warm on a usual day.
    reference:
      state: 15.0               # Below every bound, so the room is as cool as is allowed.
    plant:
      initial_state: [18.0, 16.0]
      wait_for_command: true    # Until the controller is ready.
      clock_speed: 9000.0       # Ten steps in a second: a day in under 10 s.
      # The weather that really comes.
      signals_file: package://drmpc_ros/config/building_weather.csv
      sensor_noise: 0.02
      noise:                    # Doors and people, in K per step,
        std: [0.04, 0.002]
        degrees_of_freedom: 4.0 # with heavy tails.
