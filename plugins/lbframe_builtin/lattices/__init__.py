"""Velocity sets."""
