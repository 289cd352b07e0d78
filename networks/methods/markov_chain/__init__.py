"""The whole Markov chain of a small network, cut short where a queue has no bound.

`layout` says who can be where, `queue_rules` what one queue does, `space` counts and numbers the
states, and `moves` gives the rates between them. None of these solves anything.
"""

from networks.methods.markov_chain.layout import obstacle
from networks.methods.markov_chain.method import solve

__all__ = ["obstacle", "solve"]
