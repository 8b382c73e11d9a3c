"""The viewer: a study's traces in a browser, and a person's corrections there."""
