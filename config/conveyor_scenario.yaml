/**:
  ros__parameters:
    x0: [0.0, 0.0]
    steps: 200
    reference_ticks: [0, 10, 70, 140]
    reference_values: "0; 1.2; 2; 0.3"
    reference_repeat: 0
