"""The commands. Each imports what it needs when it runs, so that --help answers at once."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import obslearn
from obslearn.cli.terminal import BAD_INPUT, NOT_TRACKING, say, working
from obslearn.support.paths import user_path

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_STATUS = (
    "Exit status: 0 done; 2 bad input; 3 finished, but the filter is not tracking the data "
    "(the outputs are written, and marked)."
)

ProblemFile = Annotated[
    Path, typer.Argument(metavar="PROBLEM.yaml", help="The equations and the first guess.")
]
_TABLES = typer.Argument(
    metavar="OBSERVATIONS.csv...",
    help="One row per time and one column per sensor: text, .xlsx, .mat, NetCDF, Parquet, .npy "
    "or .npz, or - for standard input. Several tables are several recordings.",
)
TableFiles = Annotated[list[Path], _TABLES]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
Members = Annotated[
    int | None,
    typer.Option(metavar="N", help="The size of the ensemble. Chosen for you when left out."),
]
Jobs = Annotated[
    int, typer.Option(metavar="N", help="Worker processes. The result is the same for any N.")
]


def _print_version(asked: bool) -> None:
    if asked:
        say(f"obslearn {obslearn.__version__}")
        raise typer.Exit


@app.callback(epilog=_STATUS)
def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Estimate a system's state from its equations and a table of readings from uncalibrated
    sensors, and learn what each sensor measures. No true states are needed.

    \b
    To try it:
      obslearn example lorenz96 demo
      obslearn fit demo/problem.yaml demo/observations.csv --out demo/run
    """


@app.command(short_help="Write a ready problem.yaml and observations.csv.")
def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="One of those above.")],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Made if it does not exist.")],
) -> None:
    """Write a ready problem.yaml and simulated observations.csv. With them come later.csv, more
    readings to filter, and truth.csv, the true states to compare with.

    \b
    lorenz96           The paper's experiment: eight sensors that each mix three
                       components.
    lorenz63           Three sensors, two of them far from linear.
    pendulum           Equations as text, with constants to learn. Start from
                       this one for your own system.
    van_der_pol        Equations in model.py, and sensors in pascals and volts,
                       one of them dead.
    driven_oscillator  An input, uneven times and six recordings.
    reaction_diffusion Two fields on 32 x 32 points, a quarter of them read.
    """
    with working("simulating"):
        from obslearn.cli.example import write_example

        written = write_example(name, folder := user_path(folder))
    say(f"Wrote {', '.join(written)} to {folder}. Next:")
    problem, table, later, run, states = (
        shlex.quote(str(folder / file))
        for file in ("problem.yaml", "observations.csv", "later.csv", "run", "states.csv")
    )
    print(f"  obslearn fit {problem} {table} --out {run}")
    print(f"  obslearn filter {problem} {later} --operator {run}/operator.npz --out {states}")


@app.command(short_help="Show what is understood of a problem and its tables, without fitting.")
def inspect(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="[PROBLEM.yaml] OBSERVATIONS.csv...", help="Either may be left out."
        ),
    ],
) -> None:
    """Show how the tables are read: the time with its step and gaps, the recordings, the inputs
    and sensors with their ranges, and what is left out. With a problem, try its equations too.

    Nothing is written. Exit status: 0, or 2 if a fit would refuse these files.
    """
    with working("reading"):
        from obslearn.cli.inspection import inspection

        lines, fault = inspection(list(map(user_path, files)))
    for line in lines:
        say(line)
    if fault:
        say(f"Error: {fault}", err=True)
        raise typer.Exit(BAD_INPUT)


@app.command(epilog=_STATUS, short_help="Learn the sensors' map and the states from readings.")
def fit(
    problem_file: ProblemFile,
    out: Annotated[Path, typer.Option(metavar="RUN", help="The folder to write to.")],
    tables: Annotated[list[Path] | None, _TABLES] = None,
    method: Annotated[
        Literal["em", "akita"],
        typer.Option(help="akita is the published method: less accurate, and needs PyTorch."),
    ] = "em",
    seed: Seed = 0,
    members: Members = None,
    starts: Annotated[
        int | None,
        typer.Option(metavar="N", help="Of a PEtab problem. Chosen for you when left out."),
    ] = None,
    jobs: Jobs = 1,
) -> None:
    """Learn what each sensor measures, its noise, and the states, from the readings alone.

    RUN gets states.csv, operator.npz, summary.json and report.html. Those of an earlier fit are
    replaced once the new ones are complete; no other file is touched.

    The YAML file of a PEtab problem needs no tables. RUN then also gets parameters.tsv and
    simulations.tsv.
    """
    with working("reading") as progress:
        from obslearn.storage.run_folder import PARAMETERS, SIMULATIONS, check_run_folder

        check_run_folder(out := user_path(out), () if tables else (PARAMETERS, SIMULATIONS))
        problem, readings = (
            (obslearn.load_problem(problem_file), tables)
            if tables
            else obslearn.load_petab(problem_file)
        )
        run = obslearn.fit(
            problem,
            readings,
            method=method,
            seed=seed,
            members=members,
            starts=starts,
            jobs=jobs,
            progress=progress,
        )
        progress("writing")
        run.save(out)
    say(f"{run}\nWrote the run to {out}. Open {out / 'report.html'} to see it.")
    raise typer.Exit(NOT_TRACKING if run.tracking is False else 0)


@app.command("filter", epilog=_STATUS, short_help="Estimate states with a learned operator.")
def filter_table(
    problem_file: ProblemFile,
    tables: TableFiles,
    operator: Annotated[
        Path, typer.Option(metavar="RUN/operator.npz", help="From `obslearn fit`.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="STATES.csv", help="Or .parquet, .nc, .npz; - is standard output."),
    ],
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Use later readings too, which is more accurate.")
    ] = False,
    ahead: Annotated[
        int, typer.Option(metavar="N", help="Add N rows of forecasts to each recording.")
    ] = 0,
    forecasts: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Also write the forecast readings and their spread."),
    ] = None,
    seed: Seed = 0,
    members: Members = None,
    jobs: Jobs = 1,
) -> None:
    """Estimate the states for new readings of the same sensors, matched by name.

    Writes each component's mean and standard deviation. Without --smooth, a row depends on no
    later reading. Rows with inputs and no readings are a simulation. If the filter is not
    tracking, STATES.csv.not-tracking.txt says so.
    """
    with working("reading") as progress:
        from obslearn.api.result import write_tables
        from obslearn.storage.atomic import is_stream
        from obslearn.storage.series_file import check_output
        from obslearn.storage.series_formats import format_of

        inputs = list(map(user_path, (problem_file, *tables, operator)))
        out, forecasts = user_path(out), forecasts and user_path(forecasts)
        check_output(out, "states", inputs)
        if forecasts:
            check_output(forecasts, "forecasts", inputs, other=out)
        outputs = [path for path in (out, forecasts) if path]
        for path in outputs:
            format_of(path)
        problem = obslearn.load_problem(problem_file)
        result = obslearn.filter(
            problem,
            tables,
            obslearn.load_operator(operator, problem),
            smooth=smooth,
            ahead=ahead,
            seed=seed,
            members=members,
            jobs=jobs,
            progress=progress if sys.stderr.isatty() else None,
        )
        progress("writing")
        write_tables(result, out, forecasts)
    also = f", and the forecast readings to {forecasts}" if forecasts else ""
    say(f"{result}\nWrote the states to {out}{also}.", err=any(map(is_stream, outputs)))
    raise typer.Exit(NOT_TRACKING if result.tracking is False else 0)
