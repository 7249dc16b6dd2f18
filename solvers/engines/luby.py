"""The restart sequence of Luby, Sinclair and Zuckerman."""


def luby(index: int) -> int:
    """The term at `index`, counted from 0, of 1, 1, 2, 1, 1, 2, 4, 1, ..."""
    position = index + 1
    while position & (position + 1):
        position -= (1 << (position.bit_length() - 1)) - 1
    return (position + 1) // 2
