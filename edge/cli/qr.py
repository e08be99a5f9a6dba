"""A link as a QR code, for a terminal."""

from rich.text import Text

from edge.base.extras import require_lab

_HALVES = " ▄▀█"  # by the upper module, and then the lower


def qr_code(link: str) -> Text:
    """Light modules are drawn, so that it also scans from a dark terminal without colours."""
    require_lab("segno", "a QR code")
    import segno

    rows = [
        [not dark for dark in row] for row in segno.make(link, micro=False).matrix_iter(border=3)
    ]
    pairs = zip(rows[::2], [*rows[1::2], [True] * len(rows)], strict=False)
    lines = ("".join(_HALVES[2 * a + b] for a, b in zip(*pair, strict=True)) for pair in pairs)
    return Text("\n").join(Text(line, "bright_white on black") for line in lines)
