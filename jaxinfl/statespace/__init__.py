"""Linear Gaussian systems: arrays in, arrays out.

`system`, `filter`, `smoother`, `simulation` and `diffuse` work on the covariance form. `affine` and `precision`
work on a list of equations, and are faster where every equation has a shock. `rational` solves a
rational-expectations model, and `joint` filters and smooths in the form that its solution has.
"""
