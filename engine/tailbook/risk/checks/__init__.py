"""Checks of a run against what its inputs say it must give."""
