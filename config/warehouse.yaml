/**:
  ros__parameters:
    formulation: "fixed"
    epsilon: 0.01
    storage: "partial"
    minimal: true
    period: 1
    sample_time: 0.05
    state_names: ["speed", "acceleration"]
    input_names: ["speed_setpoint"]
    output_names: ["speed", "acceleration"]
    state_units: ["m/s", "m/s^2"]
    input_units: ["m/s"]
    output_units: ["m/s", "m/s^2"]
    adjustable_limits: ["speed"]
    A: "0.9885032600679026 0.04405593236950425; -0.4405593236950426 0.7682235982203813"
    B: "0.011496739932097398; 0.4405593236950426"
    y_min: "-0.2 -1"
    y_max: "1.5 1"
