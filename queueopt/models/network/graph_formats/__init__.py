"""The formats of graphs that networkx reads only in part, or not at all."""
