"""The set of models of one command: its libraries, their coefficients, and their patched copies."""
