"""What the observables show in a report. Each describes its plots, and lbframe draws them."""
