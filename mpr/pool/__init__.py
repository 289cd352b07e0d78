"""A trace on several equal servers with one queue: its replays, its LP, and its measures."""
