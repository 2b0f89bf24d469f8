"""Online: one step. It knows timeslots, and no clock."""
