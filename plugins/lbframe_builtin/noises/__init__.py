"""Distributions of the random numbers."""
