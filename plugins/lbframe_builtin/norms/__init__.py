"""Weights for the collision's basis."""
