"""The cheapest speeds, period by period, at which one server meets a deadline on a trace."""
