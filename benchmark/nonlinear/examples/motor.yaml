# Currents of a permanent-magnet motor, under the inverter's hexagon of voltages. Numbers from acados's PMSM example (github.com/acados/acados).
/**:
  ros__parameters:
    period: 0.000125
    horizon: 2
    model:
      continuous: true
      states: [id, iq]
      inputs: [ud, uq]
      parameters: {w: 2000.0}
      equations:
        id: (ud - 0.01815 * id + 150e-6 * w * iq) / 107e-6
        iq: (uq - 0.01815 * iq - 107e-6 * w * id - 0.0138 * w) / 150e-6
    cost:
      weights: {id: 1.0, iq: 1.0}
      terminal: (id + 60)**2 + (iq - 81.4)**2
    constraints:
      side1: {expression: sqrt(3) * ud + uq - 55.4256}
      side2: {expression: -sqrt(3) * ud - uq - 55.4256}
      side3: {expression: uq - sqrt(3) * ud - 55.4256}
      side4: {expression: sqrt(3) * ud - uq - 55.4256}
    input: {min: "-32 -27.7128", max: "32 27.7128"}
    reference: {values: {id: -60.0, iq: 81.4}}
    plant: {initial_state: "0 0"}
