"""Fitters: from MNE objects to a fitted ICA. Internal."""
