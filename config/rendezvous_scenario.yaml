/**:
  ros__parameters:
    x0: [-500.0, 40.0, 0.0, 0.0, 0.0, 0.0]
    steps: 120
    reference_ticks: [0, 10, 70]
    reference_values: "-500 40 0; -10 0 0; -200 -20 0"
    reference_repeat: 0
