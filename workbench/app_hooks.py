"""What `panel serve workbench` runs once in each process."""

from threadpoolctl import threadpool_limits

import workbench.page  # noqa: F401  Imported now, so that the first visitor does not wait for it.
from workbench.opening import first_screen


def on_server_loaded(_: object) -> None:
    # Visitors run side by side; BLAS threads of their own would only fight over the cores.
    threadpool_limits(1)
    first_screen()
