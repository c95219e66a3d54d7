"""The bundled made-up shop, for trying `plan`."""

import shutil
from pathlib import Path

from twin.common.errors import InputError
from twin.files.writing import replacing, require_writable
from twin.scenario.loading import BUNDLED

EXAMPLE = "example"
TABLES = {name: BUNDLED / EXAMPLE / f"{name}.csv" for name in ("sales", "items", "stock", "suppliers", "purchases")}


def is_example(source: object) -> bool:
    """A file or folder of that name comes first."""
    return isinstance(source, str | Path) and str(source) == EXAMPLE and not Path(source).exists()


def copy_example(folder: Path, force: bool) -> None:
    require_writable(folder, folder=True)
    for table in TABLES.values():
        if (folder / table.name).exists() and not force:
            raise InputError(f"{folder / table.name}: already exists. Choose another folder, or add --force.")
    for table in TABLES.values():
        with replacing(folder / table.name) as copy:
            shutil.copyfile(table, copy)
