"""Learn what must start nothing, and count what does. See docs/stillness.md."""
