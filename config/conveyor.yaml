/**:
  ros__parameters:
    formulation: "fixed"
    epsilon: 0.01
    storage: "partial"
    minimal: true
    family: ["conveyor.member0.yaml", "conveyor.member1.yaml"]
    varies: true
