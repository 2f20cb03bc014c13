"""Recordings and studies, read and written."""
