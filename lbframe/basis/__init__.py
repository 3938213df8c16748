"""Moment bases: a lattice's polynomials, and their orthogonalisation under a weight."""
