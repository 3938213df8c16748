"""What a user sees of a job, in a terminal, a log or a notebook."""
