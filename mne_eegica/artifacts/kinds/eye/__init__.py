"""Blinks and eye movements."""

from .eye import Eye

KIND = Eye
