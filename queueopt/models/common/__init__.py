"""What several models share: groups of keys, the words for bounds and estimates, policy maps."""
