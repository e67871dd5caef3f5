"""Test structures, and decks fitted to measurements or read from model cards."""
