"""From labels, options and a person's decisions to all that will be done."""
