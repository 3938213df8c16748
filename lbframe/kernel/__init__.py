"""From site arithmetic to vector instructions, and the compiled time loop that runs them."""
