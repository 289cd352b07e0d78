"""`verify` on a network: its freed decisions as a decision process, and the verdict in words."""
