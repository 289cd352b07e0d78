"""The fewest servers, period by period, with which a log meets a service level.

More servers never make any job start later. Every bound and every cut here rests on that.
"""
