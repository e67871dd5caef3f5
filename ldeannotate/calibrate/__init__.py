"""Fitting a deck's coefficients to measurements or to model cards.

`driver` runs every fit, and `effects` has a module for each effect. The fits share `outliers`,
`regression` (which terms the data support) and `quality` (the errors, and the poor-fit warning).
"""
