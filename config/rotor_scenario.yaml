/**:
  ros__parameters:
    x0: [0.0, 0.0]
    steps: 432
    reference_ticks: [0, 36, 180, 324]
    reference_values: "0 0; 0.16 -0.06; 0 0.08; 0.1 -0.1"
    reference_repeat: 0
