"""Structured Markov chains: arrival processes, quasi-birth-death chains, and their laws."""
