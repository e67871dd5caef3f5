"""What an OASIS file will unpack to, found before gdstk reads it."""

import re
import zlib

_NUMBER = rb"([\x80-\xff]{0,12}[\x00-\x7f])"
_COMPRESSED_BLOCK = re.compile(rb"\x22\x80{0,9}\x00" + _NUMBER + _NUMBER)
"""The record's number, DEFLATE's, and the sizes unpacked and packed."""
_TRIED_BYTES = 1 << 14


def _unsigned(data: bytes) -> int:
    return sum((byte & 0x7F) << 7 * index for index, byte in enumerate(data))


def unpacked_size(data: bytes) -> int:
    """Return the file's size with each compressed block as large as its header says.

    gdstk inflates no further than that. Walking every record would be slow, so headers are
    searched for, and one counts if what follows it inflates.
    """
    size, at = len(data), 0
    while header := _COMPRESSED_BLOCK.search(data, at):
        unpacked, packed = map(_unsigned, header.groups())
        start, stop, at = header.end(), header.end() + packed, header.start() + 1
        if stop <= len(data) and _inflates(data[start : min(stop, start + _TRIED_BYTES)], packed):
            size, at = size + unpacked - packed, stop
    return size


def _inflates(head: bytes, packed: int) -> bool:
    """Tell whether these bytes start a DEFLATE stream that is `packed` bytes long."""
    stream = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        stream.decompress(head, 16 * _TRIED_BYTES)
    except zlib.error:
        return False
    if stream.eof:
        return len(head) - len(stream.unused_data) == packed
    return bool(stream.unconsumed_tail) or len(head) < packed
