"""Where particles can be, where they start, and which sites they touch."""
