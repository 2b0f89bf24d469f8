"""From messages and a clock to ticks: the timeslot, holding, health and settings."""
