"""One pure module per effect: arrays of numbers in, arrays of numbers out."""
