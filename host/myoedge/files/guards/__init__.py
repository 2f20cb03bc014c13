"""What keeps reading and writing safe: size limits, locks, whole writes and inert cells."""
