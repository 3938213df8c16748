"""What lbframe says: pieces of messages, and whose fault an exception is."""
