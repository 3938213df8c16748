"""What is wrong or doubtful about a spec, and what it will cost. `judgement.py` is the way in."""
