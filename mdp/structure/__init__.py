"""The structure of an optimal policy: whether it is monotone, and which rule it follows."""
