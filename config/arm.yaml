# A six-joint arm under effort control. It reaches for a point below a table, and rests just above.
/**:
  ros__parameters:
    period: 0.01
    model:
      urdf: arm.urdf
      control: effort
      links: [tool]
      estimate: {payload: {min: 0.0, max: 5.0}}
    reference:
      pose: [0.5, 0.2, 0.1]
    constraints:
      table: {expression: 0.2 - tool_z, alpha: 0.05}
    state: {timeout: 0.5}       # Remove this on a real arm,
    plant:                      # and all of this, which is for simulation.
      lockstep: true            # It waits for each command, and so runs on any machine.
      initial_state: [0.0, 0.3, 1.2, 0.0, 0.8, 0.0]
      parameters: {payload: 2.0}
      noise: {std: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2]}
