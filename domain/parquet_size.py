"""How much memory a Parquet file's rows would take, found without taking it."""

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq


def decoded_size(content: pa.Buffer, most_bytes: int) -> tuple[int, int]:
    """The rows and the bytes. Once the bytes are over `most_bytes`, they are not counted further."""
    # A column chunk's metadata is left alone: where it is corrupt, asking pyarrow for it aborts the process.
    file = pq.ParquetFile(pa.BufferReader(content))
    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    rows = sum(abs(group.num_rows) for group in groups)
    size = sum(abs(group.total_byte_size) for group in groups) + 4 * rows * len(file.schema)
    for column in file.schema:
        if column.physical_type == "BYTE_ARRAY" and size <= most_bytes:
            size += _text_bytes(content, column.path, most_bytes - size)
    return rows, size


def _text_bytes(content: pa.Buffer, name: str, most_bytes: int) -> int:
    """A file may state a text, or its beginning, once, however many rows repeat it."""
    with suppress(pa.ArrowException, OSError):  # Not every encoding can be read as a dictionary.
        texts = pq.ParquetFile(pa.BufferReader(content), read_dictionary=[name]).read([name], use_threads=False)[0]
        if pa.types.is_dictionary(texts.type):
            return sum(
                pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0 for part in texts.chunks
            )
    size = 0
    for batch in pq.ParquetFile(pa.BufferReader(content)).iter_batches(1024, columns=[name], use_threads=False):
        if (size := size + batch.nbytes) > most_bytes:
            break
    return size
