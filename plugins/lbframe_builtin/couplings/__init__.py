"""Rules by which particles and the fluid trade momentum."""
