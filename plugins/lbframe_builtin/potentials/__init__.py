"""The energies of particles."""
