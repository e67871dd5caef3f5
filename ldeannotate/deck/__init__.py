"""Rule decks: everything that is specific to a process."""
