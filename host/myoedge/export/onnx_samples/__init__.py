"""A model as one ONNX graph from samples to results, which computes what the twin does."""
