"""Time `tsarm nested` against `tsarm panel`, and its bootstrap against a loop of refits.

    python benchmarks/nested_speed.py [--draws 500] [--repeats 3]

The table has the size of Oliveira and Cordeiro's (2024): 1,140 products, 23 origins and 15 years.
"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from timing import measure

INNER = 100
SIMULATE = """
data = tsarm.simulate.nested(sectors=25, products=46, origins=23).data
data[data["product"] < "250036"].to_csv({!r}, index=False, float_format="%.7g")
"""


def changes(rows: Any) -> Any:
    """Return one product's variables, which a loop needs to build only once."""
    import numpy as np
    import pandas as pd

    from tsarm.indices import sato_vartia

    value, quantity = (
        rows.pivot(index="period", columns="exporter", values=k) for k in ("value", "quantity")
    )
    dv, dp = np.log(value).diff()[1:], np.log(value / quantity).diff()[1:]
    home, imports = (dv.pop("Home"), dp.pop("Home")), value.drop(columns="Home").to_numpy()
    total, index = (sato_vartia(imports, each.to_numpy()) for each in (dv, dp))
    long = pd.DataFrame(
        {"v": dv.sub(total, axis=0).unstack(), "p": dp.sub(index, axis=0).unstack()}
    )
    return (
        long.dropna()
        .reset_index()
        .join(pd.DataFrame({"x": total - home[0], "m": index - home[1]}), "period")
    )


def micro_fit(rows: Any, generator: Any) -> tuple[float, float]:
    """Resample a product's origins and fit two-step GMM. Returns the two slopes."""
    import numpy as np
    from linearmodels.iv import IV2SLS

    groups = list(rows.groupby("exporter").indices.values())
    picks = [groups[k] for k in generator.integers(len(groups), size=len(groups))]
    origin = np.repeat(range(len(picks)), list(map(len, picks)))
    v, p = rows[["v", "p"]].to_numpy()[np.concatenate(picks)].T
    equation = (
        p**2,
        np.ones(len(p)),
        np.column_stack([v**2, p * v]),
        np.eye(len(picks))[origin, 1:],
    )
    squares = IV2SLS(*equation).fit(cov_type="unadjusted").resids ** 2
    weights = 1 / squares.groupby(origin).transform("mean").to_numpy()
    _, first, second = IV2SLS(*equation, weights=weights).fit(cov_type="unadjusted").params
    root = np.sqrt(second**2 + 4 * max(first, 0))
    return (root - second) / 2, (root + second) / 2


def macro_fit(products: list[Any]) -> None:
    """Fit the stacked equations in two steps with scipy."""
    import numpy as np
    import pandas as pd
    from scipy.optimize import least_squares

    rows = pd.concat(products, keys=range(len(products)), names=["product"]).reset_index(0)
    macro = rows.drop_duplicates(["product", "period"])
    groups = macro["product"].to_numpy(), rows.groupby(["product", "exporter"]).ngroup().to_numpy()
    (x, m), (v, p, big_x, big_m, a, b) = (
        macro[["x", "m"]].to_numpy().T,
        rows[list("vpxmab")].to_numpy().T,
    )

    def means(values: Any, power: int = 1) -> Any:
        w, k, first, second = values
        joint = (p + a * (v + big_x + w * big_m)) * (p - b * (v + big_x - k * big_m))
        pairs = zip(groups, ((m + x / w) * (m - x / k) - first, joint - second), strict=True)
        return np.concatenate([(np.bincount(g, u**power) / np.bincount(g))[g] for g, u in pairs])

    start = least_squares(means, [1, 2, 0, 0]).x
    scale = means(start, 2) ** -0.5
    least_squares(lambda values: means(values) * scale, start)


def one_draw_in_a_loop(path: str, record: str) -> None:
    """Write the seconds that one draw takes, once the data are read and differenced."""
    import linearmodels.iv  # noqa: F401  (loading it is no part of a draw)
    import numpy as np
    import pandas as pd

    table, generator = pd.read_csv(path, dtype={"product": str}), np.random.default_rng(0)
    sectors = [
        [changes(rows) for _, rows in own.groupby("product")] for _, own in table.groupby("sector")
    ]
    started, pooled = time.perf_counter(), []
    for products in sectors:
        fitted = [
            rows.assign(**dict(zip("ab", micro_fit(rows, generator), strict=True)))
            for rows in products
        ]
        drawn = [fitted[k] for k in generator.integers(len(fitted), size=len(fitted))]
        macro_fit(drawn)
        pooled += drawn
    macro_fit(pooled)
    Path(record).write_text(str(time.perf_counter() - started))


def main() -> None:
    """Print the times, their ratios and the peak memory."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--loop", nargs=2, metavar=("TABLE", "RECORD"), help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.loop:
        return one_draw_in_a_loop(*options.loop)

    with tempfile.TemporaryDirectory() as folder:
        table, record = str(Path(folder, "trade.csv")), Path(folder, "seconds")
        measure("-c", "import tsarm" + SIMULATE.format(table))

        def run(command: str, *flags: str) -> tuple[float, float]:
            return measure("-m", "tsarm", command, table, "--out", f"{folder}/{command}", *flags)

        print("| Default run | `tsarm panel` | `tsarm nested` | Ratio |\n|---|---|---|---|")
        for name, flags in (("With report", ()), ("No report", ("--no-report",))):
            panel, nested = (
                median(run(command, "--quiet", *flags)[0] for _ in range(options.repeats))
                for command in ("panel", "nested")
            )
            print(f"| {name} | {panel:.1f} s | {nested:.1f} s | {nested / panel:.1f} |", flush=True)
        measure(__file__, "--loop", table, str(record))
        seconds, peak = run("nested", "--bootstrap", str(options.draws), "--inner", str(INNER))
        loop, ours = float(record.read_text()), seconds / (options.draws * (INNER + 1))
    print(
        f"\n{options.draws} by {INNER} draws take {seconds:.0f} s and {peak:.2f} GB, or "
        f"{1000 * ours:.1f} ms a draw. The loop takes {loop:.1f} s a draw: "
        f"{loop / ours:,.0f} times as long."
    )


if __name__ == "__main__":
    main()
