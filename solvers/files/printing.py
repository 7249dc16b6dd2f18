"""Names as terminals and databases can take them."""


def printable(name: str) -> str:
    """Escapes control characters and undecodable bytes, which terminals and databases cannot take."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)
