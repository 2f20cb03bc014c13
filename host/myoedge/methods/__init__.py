"""Recipes, models and the published methods, built from dsp and learn."""
