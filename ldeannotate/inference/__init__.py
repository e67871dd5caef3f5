"""Working out what the user's files mean where they leave it open: tops, models, coils, wires."""
