"""Helpers for the tests. They share no code with the package."""
