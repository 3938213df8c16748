"""Specs: reading them, validating them, and expanding their sweeps."""
