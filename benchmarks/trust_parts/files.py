"""A study as the files that a user would write."""

import json
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from scipy import io, sparse

from .oracles import terms

LARGEST_INLINE = 5  # rows of a matrix that is written into the study itself
SIGNALS, SHIFTS = 4, 120  # records are so many shifts of each of so many signals
RECORD_STEP = 0.02


def write_study(study: dict, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    loads = [as_records(load, study, folder) for load in study["loads"]]
    tables = with_files(study | {"loads": loads}, folder / "data")
    paragraphs = []
    for name, content in tables.items():
        repeated = isinstance(content, list)
        for table in content if repeated else [content]:
            heading = f"[[{name}]]" if repeated else f"[{name}]"
            lines = [f"{key} = {inline(item)}" for key, item in table.items()]
            paragraphs.append("\n".join([heading, *lines, ""]))
    file = folder / "study.toml"
    file.write_text("\n".join(paragraphs))
    return file


def inline(item: Any) -> str:
    """A value in TOML."""
    if isinstance(item, dict):
        return "{ " + ", ".join(f"{key} = {inline(one)}" for key, one in item.items()) + " }"
    if isinstance(item, list):
        return "[" + ", ".join(map(inline, item)) + "]"
    return json.dumps(item)


def with_files(item: Any, stem: Path) -> Any:
    """The item with its bulky data written to files, which are named by their place."""
    if isinstance(item, list):
        return [with_files(one, Path(f"{stem}_{place}")) for place, one in enumerate(item)]
    if not isinstance(item, dict):
        return item
    result = {}
    for key, content in item.items():
        if key == "rows":
            result["file"] = write_spectrum(content, stem.with_suffix(".csv"))
        elif key == "nodes":
            result["file"] = write_line_mesh(content, stem.with_suffix(".vtu"))
        elif key == "bars":
            result["file"] = write_truss(content, stem.with_suffix(".vtu"))
        elif key == "values" and len(content) > LARGEST_INLINE:
            result["file"] = write_matrix(content, stem.with_suffix(".mtx"))
        else:
            result[key] = with_files(content, Path(f"{stem}_{key}"))
    return result


def write_spectrum(rows: list, file: Path) -> str:
    np.savetxt(file, rows, "%.10g", ",", header="frequency (Hz),psd", comments="")
    return file.name


def write_matrix(values: list, file: Path) -> str:
    io.mmwrite(file, sparse.coo_array(np.array(values, float)))
    return file.name


def write_line_mesh(nodes: list[float], file: Path) -> str:
    starts = np.arange(len(nodes) - 1)
    cells = {"line": np.column_stack([starts, starts + 1])}
    meshio.write_points_cells(file, np.outer(nodes, [1, 0, 0]), cells)
    return file.name


def write_truss(bars: dict, file: Path) -> str:
    """Each of the `cells` is two of the `joints`, and a group."""
    joints, cells = np.array(bars["joints"], float), np.array(bars["cells"])
    groups = {"gmsh:physical": [cells[:, 2]]}
    meshio.write_points_cells(file, joints, {"line": cells[:, :2]}, cell_data=groups)
    return file.name


def as_records(load: dict, study: dict, folder: Path) -> dict:
    """A load with a `records_seed` is given to femopnorm only as records of it."""
    if "records_seed" not in load:
        return load
    times = terms.instants(study["time"]["duration"], RECORD_STEP)
    for number, record in enumerate(simulate_records(load, times)):
        file = folder / f"record_{number:03}.csv"
        columns = np.column_stack([times, record])
        np.savetxt(file, columns, "%.6g", ",", header="time (s),acc (m/s2)", comments="")
    return {
        "type": load["type"],
        "spectrum": {"type": "records", "files": "record_*.csv"},
        "envelope": {"type": "records"},
    }


def simulate_records(load: dict, times: np.ndarray) -> np.ndarray:
    """Records whose ensemble has the process's spectrum and envelope almost exactly.

    A hundred independent records would miss a resonance's variance by 5 %, and so the
    probability by 20 % or more. These are evenly spaced shifts of periodic signals with
    exact amplitudes and random phases, so their errors cancel in the ensemble. One signal
    would not do: cutting out the strong motions leaves 1.2 % of scatter in the variance.
    """
    shift = int(np.ceil(1.5 * len(times) / SHIFTS))
    size = shift * SHIFTS
    omega = 2 * np.pi * np.fft.rfftfreq(size, RECORD_STEP)
    amplitudes = np.sqrt(terms.density(load, {}, omega) * omega[1])
    phases = np.random.default_rng(load["records_seed"]).uniform(0, 2 * np.pi, (SIGNALS, len(omega)))
    signals = np.fft.irfft(amplitudes * np.exp(1j * phases), size, norm="forward")
    shifted = [np.roll(signals, shift * number, axis=1)[:, : len(times)] for number in range(SHIFTS)]
    return terms.envelope(load, {}, times) * np.vstack(shifted)
