"""Evoked potentials and weight maps. Internal."""
