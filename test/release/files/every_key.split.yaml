C:
- [1.0, 0.2]
- [0.0, 1.0]
D:
- [0.1, 0.0]
- [0.0, -0.05]
E:
- [1.0]
- [0.5]
F:
- [0.2]
- [0.0]
S:
- [1.0, 1.0]
input_delay: 1
input_names: [left, right]
matrices_file: matrices.npz
output_names: [tip, rate]
period: 2
s: [1.4]
sample_time: 0.05
state_names: [angle, speed]
v_max: [1.3, 2.0]
v_min: [-0.4, -2.0]
v_trim: [0.5, -0.25]
w_max: [0.02]
w_min: [-0.01]
x_error: [0.004, 0.002]
x_trim:
- [3.0, -1.0]
- [3.1, -1.2]
y_max: [1.2, 0.6]
y_min: [-1.0, -0.8]
y_trim:
- [0.1, 0.0]
- [0.0, -0.1]
