"""Networks from real topologies, and the best settings of their forks."""
