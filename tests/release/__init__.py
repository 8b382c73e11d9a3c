"""What each release promised: its interface and its files.

The first two both call themselves 0.1.0, so all go by their commits.
"""

RELEASES = ("4b82fac", "ef4fbc0", "da31801")
