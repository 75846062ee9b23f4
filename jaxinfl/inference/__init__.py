"""Priors, kernels, the chain driver and its diagnostics. Nothing here knows a model."""
