"""Any LP or MILP: its checked optimum, its bounds, or the reason why it has none."""
