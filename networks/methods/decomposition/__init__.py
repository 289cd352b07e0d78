"""Open networks with classes, loss and general times, solved one queue or one choice at a time.

Flow fixing and the two-moment method share all of this. They differ in `variability`.
"""
