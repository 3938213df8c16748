"""What is wrong with a spec, what is doubtful, and what it will cost. `judgement.py` is the way in."""
