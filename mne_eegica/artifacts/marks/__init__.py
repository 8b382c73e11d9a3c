"""The marks: the plan's events as a table and as a picture, and a person's own."""
