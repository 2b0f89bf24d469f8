"""The family of errors that bad input raises. Each message names a cause and a cure."""


class Error(Exception):
    """The root of every error that this package raises on bad input."""


class ModelError(Error):
    """A model, or the file that holds it, cannot be understood."""


class SetsError(Error):
    """The sets cannot be computed, or a sets file cannot be used."""


class InputError(Error):
    """An argument, parameter, message or bag cannot be used."""


BAD_INPUT = 2  # the exit code, as argparse's; 1 is left for a check that ran and failed
OUT_OF_MEMORY = (
    "out of memory. Free some, or make the model smaller: fewer timeslots, states or segments, "
    "and storage: partial."
)
