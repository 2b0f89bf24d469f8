/**:
  ros__parameters:
    x0: [0.0, 0.0]
    steps: 300
    reference_ticks: [0, 20, 120, 220]
    reference_values: "0; 40; 80; 0"
    reference_repeat: 0
