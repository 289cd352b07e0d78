"""From a graph or a node's keys to the model, and back to a graph."""
