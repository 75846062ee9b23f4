"""Measure inflation with survey expectations."""
