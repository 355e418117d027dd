"""Time tsarm panel on simulated files in BACI's layout, by the number of importers.

Each importer has 2 million rows: 5,000 products, 25 origins and 16 years. Fifty importers need
about 10 GB of disk. With --ragged there are 30 years, and a third of the flows: most markets are
then thin, and 220 importers have as many rows as BACI's HS92 edition.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pycountry
from timing import measure

PRODUCTS, ORIGINS = 5_000, 25
CODES = [f"{10_000 + 190 * k:06d}" for k in range(PRODUCTS)]
SIGMA = 1 + np.random.default_rng(0).lognormal(np.log(2.5), 0.5, PRODUCTS)
OMEGA = 0.5


def write_files(folder: Path, importers: int, is_ragged: bool) -> tuple[str, int]:
    """Write a file for each year, sorted by exporter as BACI's are. Returns a glob and the rows."""
    generator, shape = np.random.default_rng(importers), (ORIGINS, importers, PRODUCTS)
    countries = np.array(sorted(int(each.numeric) for each in pycountry.countries))
    exporter, importer, product = (each.ravel() for each in np.indices(shape))
    scales = 0.15 * generator.lognormal(0, 0.6, (2, *shape))
    shocks = np.zeros_like(scales)
    folder.mkdir()
    reach = generator.beta(0.7, 1.22, shape[1:])  # a market's share of the origins
    is_active, rows = (generator.random(shape) < reach).ravel(), 0
    for year in range(1995, 2025) if is_ragged else range(2007, 2023):
        shocks += scales * generator.standard_normal(scales.shape)
        price = (OMEGA * shocks[0] + (1 + OMEGA) * shocks[1]) / (1 + OMEGA * SIGMA)
        value = 9 + shocks[0] - (SIGMA - 1) * price
        columns = {
            "t": np.full(len(product), year),
            "i": countries[exporter],
            "j": countries[ORIGINS + importer],
            "k": pa.array(CODES).take(product),
            "v": np.exp(value).round(3).ravel(),
            "q": np.exp(value - price).round(3).ravel(),
        }
        table = pa.table(columns)
        if is_ragged:
            table = table.filter(is_active & (generator.random(len(product)) < 0.9))
        rows += len(table)
        with (folder / f"BACI_HS07_Y{year}_V202501.csv").open("wb") as file:
            file.write(b"t,i,j,k,v,q\n")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table, file, options)
    return str(folder / "BACI_*.csv"), rows


def timed(files: str, out: Path, jobs: list[int], runs: int, cap_gb: float | None) -> list[str]:
    """Return the last cells of each row. The jobs take turns, so a slow spell hits them alike."""
    line = ("-m", "tsarm", "panel", files, "--out", str(out), "--quiet", "--jobs")
    found = np.array([[measure(*line, str(n), cap_gb=cap_gb) for n in jobs] for _ in range(runs)])
    table = pd.read_csv(out / "estimates.csv", usecols=["product", "sigma"], dtype={"product": str})
    truth = table["product"].map(dict(zip(CODES, SIGMA, strict=True)))
    error = np.log((table["sigma"] - 1) / (truth - 1)).abs().median()
    return [
        f"{n} | {np.median(seconds):.1f} ({seconds.min():.0f} to {seconds.max():.0f}) | "
        f"{peaks.max():.2f} | {len(table):,} | {error:.3f}"
        for n, (seconds, peaks) in zip(jobs, found.transpose(1, 2, 0), strict=True)
    ]


def main() -> None:
    """Run the cases asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--importers", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--jobs", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--cap", type=float, help="a limit on each process's address space, in GB")
    parser.add_argument("--ragged", action="store_true")
    given = parser.parse_args()
    print("| Importers | Million rows | Jobs | Seconds | Peak GB | Markets | Median error |")
    print("|---|---|---|---|---|---|---|")
    for importers in given.importers:
        # A command would inherit this process's peak memory, so new processes do the rest.
        with TemporaryDirectory() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            files, rows = pool.submit(
                write_files, Path(folder, "in"), importers, given.ragged
            ).result()
            task = pool.submit(timed, files, Path(folder, "out"), given.jobs, given.runs, given.cap)
            for cells in task.result():
                print(f"| {importers} | {rows / 1e6:.0f} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
