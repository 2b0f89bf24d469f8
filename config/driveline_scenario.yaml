/**:
  ros__parameters:
    x0: [0.0, 0.0, 0.0, 0.0]
    steps: 400
    reference_ticks: [0, 30, 200]
    reference_values: "0; 40; -10"
    reference_repeat: 0
