"""Named numbers that describe a component, a cluster or an event. None decides."""
