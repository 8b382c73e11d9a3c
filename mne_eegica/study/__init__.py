"""Cleaning files and whole studies. Internal."""
