"""The ways to state a model: a function of the state, arrays, or the columns of a table."""
