"""What-ifs: plans for a changed book that keep the random numbers of the base."""
