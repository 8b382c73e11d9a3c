"""Finding and removing eye activity. Internal."""
