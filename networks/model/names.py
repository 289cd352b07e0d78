"""Names of nodes and classes, as messages give them."""


def quoted(names: list[str], most: int = 6) -> str:
    """Names for a sentence, a long list cut short: '"A", "B" and 3 more'."""
    words = [f'"{name}"' for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
