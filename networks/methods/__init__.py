"""The analytic methods, and the choice among them."""
