"""What the programs of this package share: units, reusable Pyomo models, and duals."""
