"""The structure of an optimal policy, and proofs of it for unbounded queues."""
