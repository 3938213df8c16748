"""Relaxation rules."""
