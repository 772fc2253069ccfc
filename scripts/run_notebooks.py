"""Execute every notebook, and leave the executed copies in a folder: `make notebooks`."""

import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

NOTEBOOKS = sorted((Path(__file__).resolve().parents[1] / "notebooks").glob("*.ipynb"))
_SECONDS_A_CELL = 1800


@contextmanager
def kernel(folder):
    """A Python kernel that works in `folder`. It listens on private sockets, and on no port."""
    with tempfile.TemporaryDirectory() as sockets:
        manager = AsyncKernelManager(transport="ipc", ip=f"{sockets}/kernel")
        run_sync(manager.start_kernel)(cwd=folder)
        try:
            yield manager
        finally:
            run_sync(manager.shutdown_kernel)()


def execute(notebook, manager):
    """Run a notebook's cells, and put their outputs into it."""
    client = NotebookClient(notebook, km=manager, timeout=_SECONDS_A_CELL)
    try:
        client.execute()
    finally:
        if client.kc:
            client.kc.stop_channels()


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    failed = []
    for path in NOTEBOOKS:
        print(f"Executing {path.name}", flush=True)
        notebook = nbformat.read(path, 4)
        with kernel(folder) as manager:
            try:
                execute(notebook, manager)
            except CellExecutionError as error:
                print(error, file=sys.stderr)
                failed.append(path.name)
        nbformat.write(notebook, folder / path.name)
    print(f"The executed notebooks are in {folder}.")
    return f"Failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
