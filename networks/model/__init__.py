"""The one frozen, checked description of a network."""
