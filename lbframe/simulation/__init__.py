"""The state of a fluid with its measurements, which users and `run` both step."""
