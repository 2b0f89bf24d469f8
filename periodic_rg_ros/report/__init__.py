"""What is shown of sets and runs: figures, plots and the page."""
