"""`analyze` and `import`: the commands that take log files."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from hotpilot.base.errors import InputError
from hotpilot.cli.amend import follow_with_results
from hotpilot.cli.common import (
    DEFAULT_RIG,
    Commands,
    add_command,
    prepare_for_bulk,
    progress,
    rig_of,
    say,
    user,
)
from hotpilot.cli.data import tell_of_future_rows, tell_what_is_not_applied
from hotpilot.cli.log_options import add_log_arguments, read_logs

if TYPE_CHECKING:
    from hotpilot.alongside import SecondProcess
    from hotpilot.base.wide_files import WriteFile


def register(commands: Commands) -> None:
    analyze = add_command(commands, "analyze", "turn a log file into results", _analyze)
    add_log_arguments(analyze)
    analyze.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="CSV or .parquet; - for stdout"
    )
    analyze.add_argument("--alarms", type=Path, metavar="CSV", help="also write the alarms")

    load = add_command(commands, "import", "add a log file to the store, and analyse it", _import)
    add_log_arguments(load, optional=True)
    load.add_argument("--test", metavar="NAME", help="name it as a test, with its own baseline")
    earlier = load.add_argument_group("for earlier imports")
    action = earlier.add_mutually_exclusive_group()
    action.add_argument("--list", action="store_true", help="list them")
    action.add_argument("--undo", metavar="N", type=int, help="withdraw what one of them added")
    earlier.add_argument("--why", metavar="TEXT", help="the reason for --undo")


def _analyze(arguments: argparse.Namespace) -> None:
    from hotpilot.base.wide_files import wide_writer

    if arguments.alarms and arguments.alarms.resolve() == arguments.out.resolve():
        raise InputError("--out and --alarms name the same file")
    prepare_for_bulk()
    with wide_writer(arguments.out) as write_file:
        _analyze_with(arguments, write_file)


def _analyze_with(arguments: argparse.Namespace, write_file: "WriteFile") -> None:
    from collections import Counter
    from contextlib import ExitStack

    import numpy as np

    from hotpilot.alerts.watch import Transition
    from hotpilot.base.files import replacing
    from hotpilot.base.quality import reason_of
    from hotpilot.base.times import format_time, format_times, resolution_of
    from hotpilot.base.wide_csv import csv_text, row_status
    from hotpilot.base.wide_files import Contents, Piece
    from hotpilot.daq.frames import to_table
    from hotpilot.daq.logs import require_columns
    from hotpilot.offline import explained_tags, replay

    rig = rig_of(arguments, built_in=True)
    log = read_logs(arguments, rig)
    require_columns(log, rig)
    table, _ = to_table(log, rig)
    sources = tuple(map(Path, (*arguments.logs, arguments.rig or DEFAULT_RIG)))
    tags, explained, rows = list(rig.derived), explained_tags(table, rig), len(table)
    alarms: list[Transition] = []
    nulls: Counter[int] = Counter()

    def pieces(show: Callable[[float], None]) -> Iterator[Piece]:
        done = 0
        for results, transitions in replay(table, rig):
            yield results, row_status(results, explained, tags)
            gamma = results.columns["gamma"]
            codes, counts = np.unique(gamma.status[np.isnan(gamma.value)], return_counts=True)
            nulls.update(dict(zip(codes.tolist(), counts.tolist(), strict=True)))
            alarms.extend(transitions)
            done += len(results)
            show(done / rows)

    with ExitStack() as stack:
        journal = arguments.alarms and stack.enter_context(
            replacing(arguments.alarms, sources=sources)
        )
        out = stack.enter_context(replacing(arguments.out, sources=sources))
        show = stack.enter_context(progress("Analysing"))
        write_file(out, Contents(pieces(show), tags, tags, resolution_of(table.time)))
        if journal:
            times = np.array([alarm.time for alarm in alarms], np.int64)
            stamped = zip(format_times(times, resolution_of(times)), alarms, strict=True)
            lines = [",".join((time, *map(csv_text, alarm[1:]))) for time, alarm in stamped]
            journal.write("\n".join((",".join(Transition._fields), *lines, "")).encode())
    raised = [alarm for alarm in alarms if alarm.state == "active"]
    with_gamma = rows - nulls.total()
    say(f"{arguments.out}: {rows:,} rows, {with_gamma:,} with γ. Alarms raised: {len(raised)}.")
    for code, count in nulls.most_common(3 if 10 * nulls.total() > rows else 0):
        say(f"No γ on {count:,} of them: {reason_of(code)}.".replace("?.", "?"))
    falls = [a for a in alarms if a.alarm == "gamma_falling" and a.state != "cleared"]
    for alarm in falls[:5]:
        say(f"{format_time(alarm.time)} {alarm.alarm}: {alarm.message}")


def _import(arguments: argparse.Namespace) -> None:
    if bool(arguments.logs) == (arguments.list or arguments.undo is not None):
        raise InputError("give log files to import, or --list, or --undo N")
    (_add if arguments.logs else _list if arguments.list else _undo)(arguments)


def _add(arguments: argparse.Namespace) -> None:
    from hotpilot.alongside import second_process

    with second_process(arguments.logs) as second:
        prepare_for_bulk()
        _add_with(arguments, second)


def _add_with(arguments: argparse.Namespace, second: "SecondProcess | None") -> None:
    from hotpilot.daq.annotations import notes_of
    from hotpilot.daq.frames import to_table
    from hotpilot.records import import_table
    from hotpilot.store import open_store
    from hotpilot.store.amendments import read_imports

    rig = rig_of(arguments)
    if second:
        second.tell(rig.settings_document)
    log = read_logs(arguments, rig)
    table, _ = to_table(log, rig)
    files, notes = [Path(name).name for name in arguments.logs], notes_of(log.attrs)
    tell_what_is_not_applied(rig, [])
    tell_of_future_rows(table)
    with open_store(rig.store.path) as store:
        with progress("Storing") as show:
            added = import_table(
                store, rig, table, show, files=files, by=user(), test=arguments.test, notes=notes
            )
        number = len(read_imports(store))
        if second:
            with progress("Analysing") as show:
                second.analyse(store, rig, show)
        follow_with_results(store, rig)
    say(f"This is import {number}; `hotpilot import --undo {number}` takes it back.")
    say(f"{rig.store.path}: read {len(table):,} rows, added {added:,} new values.")


def _list(arguments: argparse.Namespace) -> None:
    from hotpilot.base.times import SECOND, format_time
    from hotpilot.store import open_store
    from hotpilot.store.amendments import describe_import, read_imports

    with open_store(rig_of(arguments).store.path, create=False) as store:
        imports = read_imports(store)
    for each in imports:
        made = f"{each.by}, {format_time(each.time // SECOND * SECOND)}"
        undone = f" (undone by amendment {each.undone_by})" if each.undone_by else ""
        print(f"{each.number}{undone}: {describe_import(each)} ({made})")
    if not imports:
        say("No imports are on record.")


def _undo(arguments: argparse.Namespace) -> None:
    from hotpilot.base.clock import Clock
    from hotpilot.store import open_store
    from hotpilot.store.amendments import read_imports, undo_import

    rig, why = rig_of(arguments), arguments.why or "the import was a mistake"
    with open_store(rig.store.path, create=False) as store:
        made = undo_import(store, arguments.undo, Clock().now(), user(), why)
        say(f"Amendment {made.number}: {made.description}.")
        for later in read_imports(store)[arguments.undo :]:
            if not later.undone_by and later.start < made.end and made.start < later.end:
                say(
                    f"Import {later.number} overlaps it, and did not store again the values that "
                    "both had. To have those, import its files once more."
                )
        follow_with_results(store, rig)
