# Swing-up of two links on a cart, round an obstacle, with implicit dynamics. Numbers from do-mpc's double inverted pendulum.
/**:
  ros__parameters:
    period: 0.04
    horizon: 100
    model:
      continuous: true
      states: [p, a, b, v, wa, wb]
      inputs: [F]
      angles: [a, b]
      terms:
        m12: 0.15 * cos(a)
        m13: 0.05 * cos(b)
        m23: 0.025 * cos(a - b)
        potential: 1.471 * cos(a) + 0.49033 * cos(b)
        kinetic: 0.5 * (v**2 + wa**2 / 15 + wb**2 / 60) + m12 * v * wa + m13 * v * wb + m23 * wa * wb
        r1: 0.15 * wa**2 * sin(a) + 0.05 * wb**2 * sin(b) + F
        r2: 1.471 * sin(a) - 0.025 * wb**2 * sin(a - b)
        r3: 0.49033 * sin(b) + 0.025 * wa**2 * sin(a - b)
      algebraic:
        av: av + m12 * aa + m13 * ab - r1
        aa: m12 * av + aa / 15 + m23 * ab - r2
        ab: m13 * av + m23 * aa + ab / 60 - r3
      equations:
        p: v
        a: wa
        b: wb
        v: av
        wa: aa
        wb: ab
    constraints:
      elbow: {expression: "0.315 - hypot(p + 0.5 * sin(a), 0.5 * cos(a) - 0.6)", alpha: 0.05}
      tip: {expression: "0.315 - hypot(p + 0.5 * sin(a) + 0.5 * sin(b), 0.5 * cos(a) + 0.5 * cos(b) - 0.6)", alpha: 0.05}
    cost:
      stage: 1.96133 - potential + 10 * (p + 0.8)**2
      terminal: kinetic - potential
      R_change: 0.1
    input: {min: -4.0, max: 4.0}
    plant: {initial_state: "0 2.8274 2.8274 0 0 0"}
