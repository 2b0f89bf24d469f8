"""Online: the laws for one step, and which timeslot it is."""
