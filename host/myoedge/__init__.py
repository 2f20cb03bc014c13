"""Surface EMG from the electrode to a model running on an Arduino."""

__version__ = "0.1.0"
