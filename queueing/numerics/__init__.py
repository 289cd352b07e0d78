"""Small numerical tools that every package uses: array types, kernels, roots, scaling."""
