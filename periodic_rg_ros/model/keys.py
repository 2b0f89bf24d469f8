"""The names that serve as keywords of `Model`, keys of a file and parameters of `sets_node`."""

ARRAY_KEYS = {
    "A": "Closed-loop state matrix, n x n; one a timeslot, or one for all.",
    "B": "Input matrix, n x m. Absent: no input.",
    "C": "Output matrix, p x n. Absent: the identity.",
    "D": "Feedthrough from the input, p x m. Absent: 0.",
    "y_min": "Lower limit of each output; -inf: none.",
    "y_max": "Upper limit of each output; inf: none.",
    "v_min": "Lower limit of each input; -inf: none.",
    "v_max": "Upper limit of each input; inf: none.",
    "S": "Rows of the limits S y <= s; their number may differ by timeslot.",
    "s": "Right-hand side of S y <= s. Absent: 1.",
    "x_trim": "State at the operating point or along the periodic orbit. Absent: 0.",
    "v_trim": "Input at the operating point or along the periodic orbit. Absent: 0.",
    "y_trim": "Output at the operating point or along the orbit. Absent: 0; with no C, x_trim.",
    "E": "How the disturbance enters the state, n x nw. Absent: 0.",
    "F": "How the disturbance enters the output, p x nw. Absent: 0.",
    "w_min": "Lower bound of each disturbance. Absent: -w_max.",
    "w_max": "Upper bound of each disturbance.",
    "x_error": "Bound on the error of each measured or estimated state. Absent: 0.",
    "C_measured": "What is measured, q x n: the governor gets C_measured x in place of x.",
    "measurement_error": "Bound on each measurement's error; inf: no reading. Absent: 0.",
    "observer_gain": "The observer's gain, n x q. Absent: designed for you.",
    "y_error_max": "Bound on how far each output can exceed its prediction. Absent: 0.",
    "y_error_min": "The same below, as a number up to 0. Absent: -y_error_max.",
    "x_step_error": "Bound on each state's prediction error, one tick ahead. Absent: 0.",
    "x_drift_error": "The same, any number of ticks ahead. Absent: 0.",
    "C_within": "C for instants between ticks, p rows each, acting on x at the tick.",
    "D_within": "D for those instants. Absent: 0.",
    "F_within": "F for those instants. Absent: 0.",
    "y_trim_within": "y_trim for those instants. Absent: y_trim.",
}
SCALAR_KEYS = {
    "period": "Timeslots in a period, N. Absent: the number of matrices given.",
    "sample_time": "Seconds a timeslot.",
    "input_delay": "Whole samples between computing v and the plant using it. Absent: 0.",
}
NAME_KEYS = {
    "state_names": "A name for each state. Absent: x0, x1, ...",
    "input_names": "A name for each input. Absent: v0, v1, ...",
    "output_names": "A name for each output. Absent: y0, y1, ...",
}
UNIT_KEYS = {
    "state_units": 'A unit for each state, such as "m/s", or "". Only a label.',
    "input_units": "The same for each input.",
    "output_units": "The same for each output.",
}
LIST_KEYS = {
    "adjustable_limits": "Names of the outputs whose limits may be tightened while running.",
    "evidence": "Lines of text: what the calibrated error bounds rest on.",
}
OPTION_KEYS = {
    "formulation": "fixed (one held v; the default) or periodic (a held v for each timeslot).",
    "epsilon": "Share of each limit's room that a steady state leaves free. Absent: 0.01.",
    "storage": "partial (the default) or complete.",
    "segments": "With periodic: hold v over this many parts of the period. Absent: N.",
    "minimal": "Remove redundant rows from the sets. Absent: true.",
}
KEYWORDS = {**ARRAY_KEYS, **SCALAR_KEYS, **NAME_KEYS, **UNIT_KEYS, **LIST_KEYS}
FILE_KEYS = {
    "matrices_file": "A .mat (timeslot last) or .npz (timeslot first) that holds any array.",
    "family": "Model files of an uncertain plant, in place of A. Other keys apply to each.",
    "varies": "The plant may change within its family at any tick. Absent: false.",
}
MODEL_KEYS = {**KEYWORDS, **OPTION_KEYS, **FILE_KEYS}
# Each of these gives the plant, so the section of a file that has one is the model's.
MODEL_MARKERS = ("A", "matrices_file", "family")

# Arrays that come and go together.
CALIBRATED_KEYS = ("y_error_min", "y_error_max", "x_step_error", "x_drift_error")
OBSERVER_KEYS = ("C_measured", "measurement_error", "observer_gain")
WITHIN_KEYS = ("C_within", "D_within", "F_within", "y_trim_within")
