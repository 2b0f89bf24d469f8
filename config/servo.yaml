/**:
  ros__parameters:
    formulation: "periodic"
    epsilon: 0.01
    storage: "partial"
    minimal: true
    period: 4
    sample_time: 0.005
    state_names: ["speed", "last_reading"]
    input_names: ["speed_setpoint"]
    output_names: ["speed", "current"]
    state_units: ["rad/s", "rad/s"]
    input_units: ["rad/s"]
    output_units: ["rad/s", "A"]
    A:
      - "0.8780735612517849 0; 1 0"
      - "0.9512294245007139 -0.07315586324892899; 0 1"
      - "0.9512294245007139 -0.07315586324892899; 0 1"
      - "0.9512294245007139 -0.07315586324892899; 0 1"
    B: "0.12192643874821499; 0"
    C: ["1 0; -0.03 0", "1 0; 0 -0.03", "1 0; 0 -0.03", "1 0; 0 -0.03"]
    D: "0; 0.05"
    y_min: ["-100 -3", "-100 -3", "-100 -3", "-100 -1"]
    y_max: ["100 3", "100 3", "100 3", "100 1"]
