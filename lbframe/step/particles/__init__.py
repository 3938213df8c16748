"""The phases that move particles, and couple them to the fluid."""
