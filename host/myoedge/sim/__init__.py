"""Emulated boards and a synthetic arm."""
