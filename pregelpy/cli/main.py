"""The commands. NumPy, Numba and Ray are imported inside them, so that `--help` is quick."""

import atexit
import gc
import io
import os
import re
import sys
import time
import warnings
from typing import Annotated, Any

import typer
from typer import Argument, Option

from pregelpy import __version__
from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.cli import commands, completion, streams
from pregelpy.cli import options as shared
from pregelpy.cli.interrupt import FirstCtrlC, exit_if_stuck_after_ctrl_c
from pregelpy.cli.names import flag_of
from pregelpy.cli.quick import QuickCommand, QuickGroup, with_only

FAILED, MISUSED, CUT_SHORT, INTERRUPTED = 1, 2, 3, 130

_OBJECTS_BETWEEN_COLLECTIONS = 200_000

Job = Annotated[
    str,
    Argument(
        help="A name from `pregelpy list`, file.py:Class, or 'JOB --FLAG 1 | JOB'.",
        autocompletion=completion.job_names,
    ),
]
Parameters = Annotated[
    list[str] | None,
    Option("--param", "-p", metavar="NAME=VALUE", help="A parameter; or say --NAME VALUE."),
]
Into = Annotated[
    str | None,
    Option(metavar="NAME", help="Make the values a vertex column; -o then writes all of these."),
]

app = typer.Typer(
    cls=QuickGroup,
    help="Run Pregel programs on graphs, on this machine or on a Ray cluster.",
    epilog="Exit codes: 0 done, 1 failed, 2 wrong usage, 3 cut short, 130 interrupted.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pregelpy {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command(cls=completion.RunCommand)
@shared.with_reading_options
def run(
    job: Job,
    path: shared.Path,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            help="A .csv, .tsv, .parquet or .arrow file, a folder/, or -. "
            "For gspan, a .txt, .jsonl or .parquet file, or -.",
        ),
    ] = None,
    param: Parameters = None,
    into: Into = None,
    report: Annotated[
        str | None, Option(metavar="FILE.html", help="Write a page that shows the run.")
    ] = None,
    threads: Annotated[int | None, Option(help="Threads; on Ray, for each worker.")] = None,
    partitions: Annotated[int, Option(help="Workers inside this process.")] = 1,
    workers: Annotated[int | None, Option(help="Run on this many Ray actors.")] = None,
    address: Annotated[str | None, Option(help="The Ray cluster, or 'auto'.")] = None,
    compile: Annotated[
        bool | None, Option("--compile/--no-compile", help="Insist on compiling, or interpret.")
    ] = None,
    checkpoint: Annotated[str | None, Option(help="A folder to save to and resume from.")] = None,
    checkpoint_every: Annotated[int | None, Option(help="In supersteps.")] = None,
    max_supersteps: Annotated[int | None, Option(help="Stop after this many.")] = None,
    seed: Annotated[int, Option(help="The seed of v.random.")] = 0,
    raw: shared.Raw = False,
    as_json: shared.Json = False,
    verbose: shared.Verbose = False,
    *,
    reading: shared.Reading,
) -> None:
    """Run a job on a graph. `pregelpy run JOB --help` adds the job's own flags."""
    import pyarrow

    import pregelpy as pp
    from pregelpy.api.destinations import check_destination, is_folder
    from pregelpy.api.run import Display
    from pregelpy.cli import display, jobs, pipelines, results
    from pregelpy.cli.reading import read_for

    program = pipelines.build(job, param or [], into)
    stages = pipelines.stages_of(program)
    first, last = stages[0], stages[-1]
    if streamed := last.output_parameter:
        output = output or getattr(last, streamed)
    piped = output == "-"
    inputs = (path, reading.get("vertices"))
    output = output and streams.destination(os.fspath(output), *inputs)
    if report is not None:
        if (
            is_folder(report)
            or report == "-"
            or os.path.abspath(report) == os.path.abspath(output or "")
        ):
            raise ParameterError(f"--report needs a file of its own, not {report}")
        check_destination(streams.destination(report, *inputs), any_suffix=True)
    if streamed:
        setattr(last, streamed, output or os.devnull)
        last.check_parameters()
    elif output is not None:
        results.check_output(program, output)
    on_ray = workers is not None or address is not None
    if on_ray and partitions != 1:
        raise ParameterError("--partitions is for this process; on Ray, say --workers alone")
    engine = pp.Ray(workers, address, threads=threads) if on_ray else pp.Local(threads, partitions)
    if threads is not None and not on_ray:
        pyarrow.set_cpu_count(threads)  # the readers' threads
    with (
        streams.collecting_notes(verbose) as notes,
        display.Progress("starting") as progress,
        streams.printing_to_stderr(as_json or piped),
        engine,
    ):
        progress.show(f"reading {path}")
        started = time.perf_counter()
        spread = (on_ray or partitions > 1) and not getattr(first, "whole_input", False)
        data = read_for(program, path, reading, engine if spread else None)
        load_seconds = time.perf_counter() - started
        for stage in stages:
            jobs.read_ids_as_in(stage, data)
        progress.show(f"preparing {pipelines.name_of(program)}")
        stoppable = any(getattr(stage, "stoppable", False) for stage in stages)
        FirstCtrlC.is_graceful = checkpoint is not None or stoppable
        limits = (checkpoint, checkpoint_every, max_supersteps)
        result = pp.run(
            program, data, engine, compile, *limits, progress=Display(progress.superstep), seed=seed
        )
        if not pipelines.reached_last_stage(program, result):
            output = report = None
        if output is not None and not streamed:
            progress.show(f"writing {output}")
            results.write_output(program, result, output, raw)
        if report is not None:
            progress.show(f"writing {report}")
            result.report(report, title=f"{pipelines.name_of(program)} on {os.path.basename(path)}")
        summary = display.report_of(last, result, load_seconds, output)
        summary |= {"report": report, "notes": notes} | pipelines.summary_of(program, result)
    with streams.printing_to_stderr(piped):
        display.print_json(summary) if as_json else display.print_report(path, summary)
    if result.cut_short:
        raise typer.Exit(INTERRUPTED if result.cut_short == "interrupted" else CUT_SHORT)


@app.command(cls=completion.RunCommand)
@shared.with_reading_options
def explain(
    job: Job,
    path: Annotated[
        str | None, Argument(metavar="[FILE]", help="The input, for the types of its columns.")
    ] = None,
    param: Parameters = None,
    into: Into = None,
    as_json: shared.Json = False,
    *,
    reading: shared.Reading,
) -> None:
    """Say whether a job compiles, and if not, why. Its required flags may be left out."""
    import pregelpy as pp
    from pregelpy.api.stand_ins import with_defaults
    from pregelpy.cli import display, jobs, pipelines
    from pregelpy.cli.reading import read_for

    if reading and path is None:
        raise ParameterError(f"{flag_of(next(iter(reading)))} needs a FILE to read")
    with streams.printing_to_stderr(as_json):
        program = pipelines.build(job, param or [], into, lambda x: with_defaults(jobs.find(x)))
        data = None if path is None else read_for(program, path, reading)
        for stage in pipelines.stages_of(program):
            jobs.name_any_vertices_of(stage, data)
        found = pp.explain(program, data)
    if as_json:
        facts = {"job": pipelines.name_of(program), "compiles": found.compiles}
        display.print_json(facts | {"reasons": [reason._asdict() for reason in found.reasons]})
    else:
        display.print_lines(str(found).splitlines())
    if not found:
        raise typer.Exit(FAILED)


app.command(cls=QuickCommand)(commands.info)
app.command(cls=QuickCommand)(commands.convert)
app.command("list")(commands.list_jobs)
app.command()(commands.generate)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # The command runs in a process of its own.
        arguments = sys.argv[1:]
        # Looking for cycles among the imports' objects, on starting and again on leaving, would
        # take a fifth of a short run.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # An id may not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), exit_if_stuck_after_ctrl_c(INTERRUPTED):
            warnings.showwarning = lambda message, *_, **__: streams.print_message(
                "warning", message
            )
            if arguments[:1] in (["run"], ["explain"]) and set(arguments[1:]) - {"--help", "-h"}:
                arguments = [arguments[0], *_with_job_flags_as_parameters(*arguments)]
            with_only(next(iter(arguments), ""), app)(arguments, prog_name="pregelpy")
    except PregelError as error:
        if not isinstance(error.__context__, BrokenPipeError):  # `| head` closes the pipe early.
            streams.print_message("error", error)
        sys.exit(MISUSED if isinstance(error, ParameterError) else FAILED)
    except MemoryError:
        streams.print_message("error", "out of memory")
        sys.exit(FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _with_job_flags_as_parameters(command_name: str, *words: str) -> list[str]:
    from pregelpy.cli import jobs, pipelines

    command: Any = typer.main.get_command(with_only(command_name, app))
    options, arguments = command.commands[command_name].params, list(words)
    with_values = {flag for o in options if not getattr(o, "is_flag", True) for flag in o.opts}
    with streams.printing_to_stderr(not {"--help", "-h"} & {*arguments}):  # A job's file may print.
        plain = pipelines.as_plain_flags(arguments, with_values)
    if (name := jobs.job_name(plain, with_values)) and pipelines.is_bare_name(name):
        flags = {flag for o in options for flag in (*o.opts, *o.secondary_opts)}
        jobs.refuse_misspelt_flags(name, plain, {*flags, "--help"})
    return [*_seed_flags(arguments, plain), *plain] if "--seed" in with_values else plain


def _seed_flags(given: list[str], plain: list[str]) -> list[str]:
    """A `--seed` that went to a job's own parameter seeds the run too, if it is an int."""
    found = (re.fullmatch(r"--param=seed=([-+]?\d+)", word) for word in plain if word not in given)
    return [f"--seed={match[1]}" for match in found if match]
