"""Candidates for events. The search is generous, and decides nothing."""
