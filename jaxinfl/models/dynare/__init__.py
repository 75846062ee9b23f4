"""A user's DSGE model, from its Dynare file. It has the solver, the filter and the learning of `dsge`."""
