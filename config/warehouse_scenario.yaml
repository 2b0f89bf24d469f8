/**:
  ros__parameters:
    x0: [0.0, 0.0]
    steps: 260
    reference_ticks: [0, 10, 200]
    reference_values: "0; 2; 0"
    reference_repeat: 0
    limit_changes: ["70 speed -0.2 0.5", "140 speed -0.2 1.5"]
