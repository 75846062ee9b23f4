"""Measure inflation with survey expectations."""

from jaxinfl import _runtime

_runtime.configure()
