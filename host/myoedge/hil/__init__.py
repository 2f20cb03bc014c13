"""Hardware-in-the-loop checks, for any port."""
