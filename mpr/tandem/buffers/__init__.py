"""The buffers of least total with which a line meets a makespan."""
