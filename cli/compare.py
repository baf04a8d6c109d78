"""`ropp-geo compare`: the paper's experiment."""

from pathlib import Path

import click

import ropp_geo as rg
from ropp_geo.report import log

from .inputs import read_inputs
from .options import (
    POSITIVE,
    Settings,
    demand_argument,
    encoding_option,
    json_option,
    network_argument,
    output_option,
    places_option,
    seed_option,
    settings_option,
)
from .outputs import Outputs, require_folder
from .terminal import show, show_json, show_table

COUNT = click.IntRange(min=1)


@click.command("compare")
@network_argument
@demand_argument
@click.option("--algorithms", default="gwo,ia,ga,pso", metavar="LIST", help="Random search is always added.")
@click.option("--trials", type=COUNT, default=20, metavar="N", help="Runs of each algorithm.")
@click.option("--population", type=COUNT, default=50, metavar="N", help="Plans scored in each iteration.")
@click.option("--iterations", type=COUNT, default=1000, metavar="N", help="Iterations of each run.")
@settings_option("--set", "settings", "Set a parameter, such as ga.mutation=0.5. Repeat for several.")
@click.option("--jobs", type=COUNT, metavar="N", help="Worker processes. Without it, one per core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask cluster.")
@click.option("--time-limit", "time_limit_s", type=POSITIVE, default=60, metavar="S", help="For proving the optimum.")
@seed_option
@encoding_option
@places_option
@json_option
@output_option("DIR", "Folder for the report, tables and figures. An interrupted study resumes from it.")
def command(
    *,
    network_path: Path,
    demand_path: Path,
    algorithms: str,
    trials: int,
    population: int,
    iterations: int,
    settings: Settings,
    jobs: int | None,
    scheduler: str | None,
    time_limit_s: float,
    seed: int,
    places: Path | None,
    encoding: list[str] | None,
    text_encoding: str | None,
    as_json: bool,
    output: Path,
    force: bool,
) -> None:
    """Compare the paper's algorithms over many trials.

    Each is set against the others, the proven optimum, and random search with as many evaluations.
    With --encoding dfs,priority each runs on both.
    """
    parameters = _by_algorithm(settings)
    require_folder(output)

    from ropp_geo.study.trials.results import FIGURES, REPORT, TABLES
    from ropp_geo.study.trials.wording import findings, result_cells

    outputs = Outputs(inputs=[network_path, demand_path, places], force=force)
    outputs.spare_inputs(*(output / name for name in (*TABLES, *FIGURES, REPORT)))
    study = rg.compare(
        *read_inputs(network_path, demand_path, places, text_encoding),
        encoding=encoding or "dfs",
        algorithms=algorithms.lower().replace(",", " ").split(),
        parameters=parameters,
        trials=trials,
        population=population,
        iterations=iterations,
        jobs=jobs,
        scheduler=scheduler,
        seed=seed,
        time_limit_s=time_limit_s,
        output_dir=output,
    )
    log.info("Wrote %s, with its tables and figures beside it.", output / REPORT)
    if as_json:
        show_json(study.summary)
        return
    header, *rows = result_cells(study.summary)
    show_table(rows, header=header)
    show()
    for line in findings(study.summary):
        show(line)


def _by_algorithm(settings: Settings) -> dict[str, Settings]:
    parameters: dict[str, Settings] = {}
    for key, value in settings.items():
        algorithm, dot, name = key.partition(".")
        if not dot:
            raise click.UsageError(f"--set {key}: name the algorithm too, as in --set ga.mutation=0.5.")
        parameters.setdefault(algorithm.lower(), {})[name] = value
    return parameters
