"""Running a spec: sampling, error bars, checkpoints and results.

xarray and SciPy are imported where they are used, so that the first step does not wait for them.
"""
