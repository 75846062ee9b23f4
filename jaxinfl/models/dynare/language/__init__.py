"""The language of Dynare's model files, from their text to a `ModFile`. Nothing in them is run. Imports no JAX."""
