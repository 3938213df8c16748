"""A time step as a list of phases, and the loop that runs them."""
