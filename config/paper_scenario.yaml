# The run of Section IV of the paper.
/**:
  ros__parameters:
    x0: [0.0, 0.0]
    steps: 45
    reference_ticks: [0, 10, 26]
    reference_values: "0; 0.15; 0.05"
    reference_repeat: 0
