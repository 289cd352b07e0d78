"""What the models of one station share: the exponential station, and simulation runs."""
