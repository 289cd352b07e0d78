"""Product form (Baskett, Chandy, Muntz and Palacios, 1975): open, closed and mixed classes.

`demands` reduces a network to the work that each population brings to each queue, which is all
that the mathematics needs.
"""

from networks.methods.product_form.demands import obstacle
from networks.methods.product_form.method import solve

__all__ = ["obstacle", "solve"]
