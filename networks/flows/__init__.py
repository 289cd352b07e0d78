"""The traffic equations, and the loads that follow from them."""
