"""From traced site arithmetic, and from plain functions, to machine code. It knows no physics."""
