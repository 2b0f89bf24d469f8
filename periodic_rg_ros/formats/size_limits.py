"""How large a model and its files may be. Past these, input is refused before it is expanded."""

# Each is well above real use (N of a few thousand, n of a few tens), yet keeps a refusal quick.
MAX_PERIOD = 100_000
MAX_DIMENSION = 500  # states, inputs, outputs or disturbances
MAX_DELAY = 1_000  # samples
MAX_NUMBERS = 20_000_000  # in one array, over all timeslots: 160 MB
MAX_TEXT_BYTES = 32 * 2**20  # a YAML or JSON file
MAX_TEXT_VALUES = 2_000_000  # in a string, or in a YAML file once its aliases are expanded
MAX_ARRAY_BYTES = 256 * 2**20  # a .mat or .npz file, packed or unpacked
MAX_NESTING = 16  # levels of lists, mappings or brackets
