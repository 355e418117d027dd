"""Time `tsarm series` against a plain statsmodels loop, on 224 sectors of 68 quarters.

    python benchmarks/series_speed.py [--repeats 3]

Both run as whole commands on one core, start-up included, and read the same file.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median

BREAK = "1990Q4"


def statsmodels_loop(path: str) -> None:
    """Do per sector what a script would: unit-root tests, one ARIMA and one VECM."""
    import numpy as np
    import pandas as pd
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.stattools import adfuller, zivot_andrews
    from statsmodels.tsa.vector_ar.vecm import VECM, select_coint_rank, select_order

    warnings.simplefilter("ignore")
    for _, rows in pd.read_csv(path).groupby("sector"):
        q = np.log(rows.import_quantity / rows.domestic_quantity).to_numpy()
        p = np.log(rows.domestic_price / rows.import_price).to_numpy()
        step = (rows.period >= BREAK).to_numpy(float)
        for series in (q, p):
            for regression in ("ct", "c", "n"):
                adfuller(series, maxlag=5, regression=regression)
            zivot_andrews(series, maxlag=5, regression="ct")
        ARIMA(q, np.column_stack([p, step]), order=(1, 0, 0), trend="ct").fit()
        pair = np.column_stack([q, p])
        lags = select_order(pair, 4, "co", seasons=4).aic
        select_coint_rank(pair, 0, max(lags, 1))
        VECM(pair, k_ar_diff=lags, deterministic="coli", seasons=4, exog_coint=step[:, None]).fit()


def seconds(*arguments: str) -> float:
    """Time one Python command."""
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, env=os.environ | one_thread)
    return time.perf_counter() - started


def main() -> None:
    """Print the median times and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--loop", metavar="FILE", help="only run the statsmodels loop on a file")
    options = parser.parse_args()
    if options.loop:
        return statsmodels_loop(options.loop)

    from tsarm import simulate

    with tempfile.TemporaryDirectory() as folder:
        table = str(Path(folder, "series.csv"))
        simulate.series(sectors=224).data.to_csv(table, index=False)
        ours = ("-m", "tsarm", "series", table, "--out", f"{folder}/out", "--quiet")
        commands = {
            "statsmodels loop": (__file__, "--loop", table),
            "tsarm, break given, no report": (*ours, "--break", BREAK, "--no-report"),
            "tsarm, break given, with report": (*ours, "--break", BREAK),
            "tsarm, break searched, no report": (*ours, "--no-report"),
        }
        rounds = [[seconds(*each) for each in commands.values()] for _ in range(options.repeats)]
    times = [median(column) for column in zip(*rounds, strict=True)]
    print("| Command | Seconds | Times as fast |\n|---|---|---|")
    for name, taken in zip(commands, times, strict=True):
        print(f"| {name} | {taken:.1f} | {times[0] / taken:.1f} |")


if __name__ == "__main__":
    main()
