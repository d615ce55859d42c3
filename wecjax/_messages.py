"""Keeping a message short, however long the input that it quotes."""

_MOST_LINES = 8
_LONGEST_WORD = 240  # characters; a path is seldom longer
_LONGEST_LINE = 900
_LONGEST_MESSAGE = 1200


def clipped(text: str, length: int) -> str:
    """The text without its middle, since a message starts with the place and ends with the remedy.

    Args:
        text: Any text.
        length: The most characters to return.
    """
    if len(text) <= length:
        return text
    kept = (length - 3) // 2
    return f"{text[:kept]} … {text[-kept:]}"


def shortened(message: str) -> str:
    """A message that fits on one screen.

    Args:
        message: An error or a warning.
    """
    lines = message.split("\n")
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 2], "…", lines[-1]]
    lines = [" ".join(clipped(word, _LONGEST_WORD) for word in line.split(" ")) for line in lines]
    return clipped("\n".join(clipped(line, _LONGEST_LINE) for line in lines), _LONGEST_MESSAGE)
