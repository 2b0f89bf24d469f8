"""Text in a CSV file that a spreadsheet shows, and never runs."""

# A spreadsheet takes a cell that starts with one of these for a formula, even after blanks.
_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(text: str) -> str:
    """Return the cell for `text`, such as a user's name for an output. Not for numbers.

    Give the result to `csv.writer`, which quotes commas, quotes and line breaks.
    """
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text
