"""Reports and the live scope."""
