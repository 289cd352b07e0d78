"""The least capacity that meets a target on a trace."""
