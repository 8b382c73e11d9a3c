"""Doing the jobs: here, in workers or on a cluster."""
