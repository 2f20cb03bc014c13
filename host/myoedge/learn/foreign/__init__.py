"""Other people's models: ONNX graphs and scikit-learn estimators, as our predictors."""
