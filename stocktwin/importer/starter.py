"""`new`: a scenario to start from."""

from pathlib import Path

from stocktwin.simulation.running import load
from twin.common.errors import InputError
from twin.files.protection import protecting, will_write
from twin.files.writing import require_writable
from twin.scenario.export import side_files, write_yaml
from twin.scenario.loading import BUNDLED
from twin.scenario.workbook import write_workbook


@protecting()
def write_starter(path: Path, source: str | None, force: bool) -> None:
    kind = path.suffix.lower()
    if kind not in (".yaml", ".yml", ".xlsx"):
        raise InputError(f"{path}: is of no kind that can be written. End the name with .yaml or .xlsx.")
    require_writable(path, folder=False)
    scenario = load(source or BUNDLED / "starter.yaml")
    prefix = f"{path.stem}-"
    for file in (path, *(() if kind == ".xlsx" else side_files(scenario, path, prefix).values())):
        will_write(file)
        if file.exists() and not force:
            raise InputError(f"{file}: already exists. Choose another name, or add --force to replace it.")
    if kind == ".xlsx":
        write_workbook(scenario, path)
    else:
        write_yaml(
            scenario,
            path,
            "A Stocktwin scenario. Edit it, then try `stocktwin run` and `stocktwin optimize` on it.",
            prefix,
        )
