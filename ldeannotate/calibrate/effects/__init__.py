"""One module for each effect that can be fitted. Its function `plan` gives the driver its fits."""
