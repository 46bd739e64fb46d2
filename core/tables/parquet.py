"""A Parquet file, through pyarrow."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from core.tables import limits
from core.tables.decoding import SAVE_AS
from core.tables.errors import TableError

if TYPE_CHECKING:
    import pandas as pd

BATCH_ROWS = 2_000


def is_parquet(content: bytes) -> bool:
    # The fifth byte starts a Thrift record; a CSV whose first column is called PAR1 has text there.
    return content.startswith(b"PAR1") and (content.endswith(b"PAR1") or content[4:5] == b"\x15")


def parquet_frame(content: bytes) -> pd.DataFrame:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise TableError(
            "A Parquet file needs pyarrow. In the checkout, run pip install '.[parquet]', or save the table as CSV."
        ) from None
    try:
        file = pq.ParquetFile(io.BytesIO(content))
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns)
        limits.check_bytes(sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)), unpacked=True)
        batches, size = [], 0
        for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
            # A text that is stored once may stand in every row.
            size += batch.nbytes
            limits.check_bytes(size, unpacked=True)
            batches.append(batch)
        return pa.Table.from_batches(batches, file.schema_arrow).to_pandas(use_threads=False, integer_object_nulls=True)
    except (TableError, MemoryError):
        raise
    except Exception:  # Arrow's own errors, and those of the pandas metadata that the file carries.
        raise TableError(f"The Parquet file is damaged or cut short. {SAVE_AS}") from None
