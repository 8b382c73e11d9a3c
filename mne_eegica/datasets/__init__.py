"""Public recordings, downloaded on first use."""
