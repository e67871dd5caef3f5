"""Constraints, matched groups and hints."""
