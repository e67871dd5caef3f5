"""From matched gates to the parameters on each card."""
