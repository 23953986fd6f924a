"""What a report adds to a study, loading matplotlib included: `python benchmarks/report.py [STUDY]`."""

import sys
import tempfile
import time
from pathlib import Path

import femopnorm as fo
from femopnorm import report

TARGET = 10.0  # seconds
BUILDING = Path(__file__).parent.parent / "studies" / "building_13.toml"


def main(path):
    problem, result = fo.load(path).examine()
    with tempfile.TemporaryDirectory() as folder:
        wall, cpu = time.perf_counter(), time.process_time()
        warnings = report.write(folder, report.Findings(problem, result))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        size = Path(folder, "report.html").stat().st_size
    verdict = "met" if wall <= TARGET and not warnings else "missed"
    print(f"report of {path.name}: {wall:.1f} s ({cpu:.1f} s of CPU), target {TARGET:.0f} s: {verdict}")
    print(f"the page has {size / 1e6:.1f} MB", *warnings, sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else BUILDING)
