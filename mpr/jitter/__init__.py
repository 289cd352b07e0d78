"""Jitter control with a finite buffer, after Mansour and Patt-Shamir (2001)."""
