"""From a file or a dictionary, with overrides, to a model and its checked instance."""
