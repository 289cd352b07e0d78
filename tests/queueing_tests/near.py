"""Whether a simulated estimate bears out a value."""


def bears_out(estimate, value, error=0.0):
    """Within two half-widths, four standard errors, give or take the value's own error."""
    return abs(estimate.value - value) <= 2 * estimate.half_width + error
