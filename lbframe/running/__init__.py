"""Running a spec: sampling, error bars, checkpoints and results."""
