"""``tsarm panel``: an elasticity between origins for each product of a trade table."""

from dataclasses import replace
from typing import Annotated, Literal

import typer

from tsarm.cli import options, trade_options
from tsarm.cli.options import option, switch
from tsarm.cli.output import Output
from tsarm.cli.progress import show_progress

TABLES = ("estimates", "dropped")
EXAMPLES = """\
[bold]Examples[/bold]

Every product that Belgium imports, from BACI's yearly files:
  tsarm panel "BACI_HS07_Y*.csv" --importer BEL

Every importer, a part at a time. After a stop, the same line goes on:
  tsarm panel "BACI_HS07_Y*.csv" --jobs 2

As in Kouevi-Gath (2024):
  tsarm panel trade.csv --method gmm --reference largest --min-origins 10

Sectors, as in Corbo and Osbat (2013):
  tsarm panel trade.csv --outliers 5 --concordance isic.csv --bootstrap 5000

The elasticities of Germany's exports:
  tsarm panel trade.csv --side exports --exporter DEU

One product under every method, with its Leamer hyperbolae:
  tsarm panel trade.csv --product 030214 --sensitivity
"""

_ESTIMATOR = "Estimator"

Method = Annotated[
    Literal["fuller", "liml", "hliml", "gmm", "2sls", "broda-weinstein", "ols"],
    option(
        "--method", "NAME", _ESTIMATOR, "fuller, liml, hliml, gmm, 2sls, broda-weinstein or ols."
    ),
]
Reference = Annotated[
    str | None,
    option(
        "--reference",
        "NAME",
        _ESTIMATOR,
        "What each origin is compared with: mean (of the others; the default), largest (the "
        "default for exports), second, or an exporter.",
    ),
]
Side = Annotated[
    Literal["imports", "exports"],
    option(
        "--side",
        "NAME",
        _ESTIMATOR,
        "imports, or exports to estimate across each exporter's destinations.",
    ),
]
Exporters = Annotated[
    list[str] | None,
    option(
        "--exporter",
        "LABEL",
        _ESTIMATOR,
        "With --side exports, an exporter to estimate for, by name or ISO code. Repeat, or "
        "separate codes with commas.",
    ),
]
By = Annotated[
    Literal["product", "sector"],
    option(
        "--by", "NAME", _ESTIMATOR, "product, or sector to sum first by the table's own column."
    ),
]
Unconstrained = Annotated[
    bool, switch("--unconstrained", _ESTIMATOR, "Give the raw sigma, even outside theory's bounds.")
]
Bootstrap = Annotated[
    int,
    option(
        "--bootstrap",
        "N",
        _ESTIMATOR,
        "Add a wild bootstrap of 2SLS, with N draws that fit the theory.",
    ),
]
Sensitivity = Annotated[
    bool, switch("--sensitivity", _ESTIMATOR, "Also estimate with every method and reference rule.")
]


def panel(
    context: typer.Context,
    files: trade_options.Files,
    *,
    method: Method = "fuller",
    reference: Reference = None,
    side: Side = "imports",
    exporters: Exporters = None,
    by: By = "product",
    unconstrained: Unconstrained = False,
    bootstrap: Bootstrap = 0,
    sensitivity: Sensitivity = False,
    importers: trade_options.Importers = None,
    products: trade_options.Products = None,
    start: options.Start = None,
    end: options.End = None,
    flow: trade_options.Flow = None,
    convert_to: trade_options.ConvertTo = None,
    outliers: trade_options.Outliers = None,
    min_origins: options.MinOrigins = 5,
    min_periods: options.MinPeriods = 5,
    countries: trade_options.Countries = None,
    country_table: trade_options.CountryTable = None,
    concordance: trade_options.Concordance = None,
    out: options.Out = "tsarm-panel",
    formats: options.Formats = None,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
    columns: options.Columns = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    frequency: options.PeriodFrequency = None,
    tariff_unit: options.TariffUnit = None,
    duplicates: options.Duplicates = "error",
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    work: options.Work = None,
    part_rows: options.PartRows = None,
    seed: options.Seed = 0,
) -> None:
    """Estimate the elasticity between origins for each importer and product (Feenstra 1994).

    Files of the portals are known by their headers. A plain table has the columns
      exporter, product, period, value, quantity
      optionally importer, tariff, sector, unit
    """
    from tsarm import estimate_panel
    from tsarm.cli.opening import opened_trade, unit_of

    tables = (*TABLES, "sensitivity") if sensitivity else TABLES
    output = Output(out, tables, options.format_names(formats), not no_report, quiet)
    output.check(files)
    reading = trade_options.reader_keywords(context.params)
    with opened_trade(context.params, reading) as (trade, spread):
        with show_progress(unit_of(trade, "markets"), quiet=quiet) as progress:
            result = estimate_panel(
                trade,
                method=method,
                reference=reference,
                side=side,
                exporter=trade_options.codes(exporters),
                by=by,
                min_origins=min_origins,
                min_periods=min_periods,
                unconstrained=unconstrained,
                bootstrap=bootstrap,
                sensitivity=sensitivity,
                seed=seed,
                progress=progress,
                **spread,
            )
        result = replace(result, run=result.run.with_options(reading))
        if not quiet:
            output.show(result.summary())
        output.save(result)
    table = result.table
    if table["sigma"].isna().all():
        raise output.nothing_estimated(list(zip(result, table["note"], strict=True)))
