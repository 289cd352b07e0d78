"""The controlled queues that the proofs are about."""
