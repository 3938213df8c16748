"""A job and its points: sweeps, progress and stopping."""
