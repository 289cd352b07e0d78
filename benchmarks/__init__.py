"""Speed, memory and accuracy, each against a peer or a simulation in the same run."""
