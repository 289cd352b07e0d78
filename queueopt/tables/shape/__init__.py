"""The grid to which every format is brought, and its header."""
