"""Proofs of which policy is optimal for an unbounded queue."""
