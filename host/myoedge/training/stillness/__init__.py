"""Teach a model what must start nothing, and score that. See docs/stillness.md."""
