/**:
  ros__parameters:
    x0: [0.0, 0.0, 0.0, 0.0]
    steps: 480
    reference_ticks: [0, 20, 200, 380]
    reference_values: "0; 0.001; -0.001; 0"
    reference_repeat: 0
