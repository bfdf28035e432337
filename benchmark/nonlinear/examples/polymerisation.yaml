# Stiff batch polymerisation, limited by its cooling. Numbers from do-mpc's industrial polymerisation example.
/**:
  ros__parameters:
    period: 50.0
    horizon: 20
    model:
      continuous: true
      states: [mW, mA, mP, TR, TS, TM, TEK, TAWT, fed, Tad]
      inputs: [feed, TinM, TinEK]
      parameters: {dH: 950.0, k0: 7.0}
      terms:
        m: mW + mA + mP
        gel: k0 * (4 + 28 * mP / (mA + mP))
        r1: gel * exp(-8500 / (8.314 * TR)) * mA * (1 - 200 / m)
        r2: gel * exp(-8500 / (8.314 * TEK)) * mA * 200 / m
        kA: 65 * (17280 * mW + 3600 * mA + 360 * mP) / m
        dA: 0.667 * feed - r1 - r2
        dT: (3 * feed * (298.15 - TR) - kA * (TR - TS) - 1e5 * (TR - TEK) + dH * r1) / (5 * m)
      equations:
        mW: (0.333 * feed) / 3600
        mA: (dA) / 3600
        mP: (r1 + r2) / 3600
        TR: (dT) / 3600
        TS: (kA * (TR - 2 * TS + TM) / (0.47 * 39000)) / 3600
        TM: ((1.26e6 * (TinM - TM) + kA * (TS - TM)) / 21000) / 3600
        TEK: ((1e5 * (TR - TEK) - 3.6e6 * (TEK - TAWT) + dH * r2) / 1000) / 3600
        TAWT: ((4.2e5 * (TinEK - TAWT) - 3.6e6 * (TAWT - TEK)) / 4200) / 3600
        fed: (feed) / 3600
        Tad: (dH * dA / (5 * m) - feed * mA * dH / (5 * m**2) + dT) / 3600
    cost: {stage: -mP, terminal: -mP, R_change: "2e-7 0.004 0.002"}
    state:
      min: "0 0 26 361.15 298 298 288 288 0 -inf"
      max: "inf inf inf 365.15 400 400 400 400 30000 382.15"
      alpha: 0.05
    input: {min: "0 333.15 333.15", max: "30000 373.15 373.15"}
    plant:
      initial_state: "10000 853 26.5 363.15 363.15 363.15 308.15 308.15 300 378.047"
      noise: {std: "0 0.04 0 0.001 0.001 0.001 0 0 0 0.001"}  # 2 kg and 0.05 K in a step.
