"""Private. Statistics of scenario losses, with their errors."""
