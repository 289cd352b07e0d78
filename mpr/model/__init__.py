"""A trace, the server that it meets, and what happens to each job."""
