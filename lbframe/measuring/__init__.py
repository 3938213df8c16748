"""From samples to results: cadences, error bars, the theory beside them, and verdicts.

xarray and SciPy are imported where they are used, so that the first step does not wait for them.
"""
