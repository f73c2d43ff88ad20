"""Writing to a terminal."""


def printable(text: str) -> str:
    """A caller's text with its control characters spelt out, so that it cannot drive the terminal."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
