"""Equilibrium distributions."""
