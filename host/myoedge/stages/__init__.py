"""What a board makes of a signal, as a list of stages, and the twin that makes the same."""
