"""One command over a grid of keys, on local cores or on a Dask cluster."""
