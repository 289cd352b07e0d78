"""The sample-path program of a queue whose speed depends on its length, and its replay."""
