"""Networks, trainers, splits and metrics. Knows nothing of EMG or boards."""
