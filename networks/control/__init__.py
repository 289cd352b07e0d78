"""A network with some of its decisions left free, written out as the arrays of a decision process.

`freedom` says what is free, `branches` follows every option through the whole-chain method's moves,
`process` joins them into choices, `truncation` sizes the space, `capacity` finds an overload, and
`own_rule` prices the network as it stands. Nothing here solves a decision process.
"""
