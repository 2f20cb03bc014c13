"""Writers that take a model out of myoedge."""
