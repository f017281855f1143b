"""How much memory a Parquet file's rows would take, found without taking it."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq


def decoded_size(content: pa.Buffer, most_bytes: int) -> tuple[int, int]:
    """The rows and the bytes. Once the bytes are over `most_bytes`, they are not counted further."""
    about = pq.ParquetFile(pa.BufferReader(content)).metadata
    groups = [about.row_group(at) for at in range(about.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    rows = sum(abs(group.num_rows) for group in groups)
    size = sum(abs(chunk.total_uncompressed_size) + 4 * abs(chunk.num_values) for chunk in chunks)
    if size > most_bytes:
        return rows, size
    # These encodings state a text, or its beginning, once, however many rows repeat it.
    texts = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    by_prefix = {chunk.path_in_schema for chunk in texts if "DELTA_BYTE_ARRAY" in chunk.encodings}
    repeated = sorted({chunk.path_in_schema for chunk in texts if chunk.has_dictionary_page} - by_prefix)
    for column in (
        pq.ParquetFile(pa.BufferReader(content), read_dictionary=repeated).read(repeated, use_threads=False).columns
    ):
        if pa.types.is_dictionary(column.type):
            size += sum(pc.sum(pc.binary_length(p.dictionary).take(p.indices)).as_py() or 0 for p in column.chunks)
    batches = (
        pq.ParquetFile(pa.BufferReader(content)).iter_batches(256, columns=sorted(by_prefix), use_threads=False)
        if by_prefix
        else ()
    )
    for batch in batches:
        if (size := size + batch.nbytes) > most_bytes:
            break
    return rows, size
