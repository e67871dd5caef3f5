"""Runs the manual's commands for its tests, and refreshes the parts of it that are generated."""
