"""Measures of the quality of a decomposition."""
