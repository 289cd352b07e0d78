"""`python -m queueopt` is the `queueopt` command."""

from queueopt.cli import main

if __name__ == "__main__":
    main()
