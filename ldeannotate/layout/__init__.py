"""Layout files, their hierarchy, and the gates and nets inside one window."""
