"""Bands, events and pieces: arrays in, arrays out."""
