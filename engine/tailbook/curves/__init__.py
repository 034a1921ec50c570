"""Private. Transition matrices, generators and PD term structures."""
