"""Constraints, matched groups, and what a fix tells the designer."""
