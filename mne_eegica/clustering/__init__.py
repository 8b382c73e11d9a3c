"""Single-trial component clustering. Internal."""
