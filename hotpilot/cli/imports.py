"""`import`: adds log files to the store, lists the imports, and takes one back."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hotpilot.base.errors import InputError
from hotpilot.cli.amend import follow_with_results
from hotpilot.cli.common import (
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
    from hotpilot.base.table import Table
    from hotpilot.rig.rig import Rig
    from hotpilot.store import Store
    from hotpilot.store.amendments import Import


def register(commands: Commands) -> None:
    load = add_command(commands, "import", "add a log file to the store, and analyse it", _import)
    add_log_arguments(load, optional=True)
    load.add_argument("--test", metavar="NAME", help="name it as a test, with its own baseline")
    earlier = load.add_argument_group("for earlier imports")
    action = earlier.add_mutually_exclusive_group()
    action.add_argument("--list", action="store_true", help="list them")
    action.add_argument("--undo", metavar="N", type=int, help="withdraw what one of them added")
    earlier.add_argument("--why", metavar="TEXT", help="the reason for --undo")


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
        before = read_imports(store)
        with _telling_what_is_left(store, len(before)):
            with progress("Storing") as show:
                added = import_table(
                    store,
                    rig,
                    table,
                    show,
                    files=files,
                    by=user(),
                    test=arguments.test,
                    notes=notes,
                )
            number = len(read_imports(store))
            if second:
                with progress("Analysing") as show:
                    second.analyse(store, rig, show)
            follow_with_results(store, rig)
        _tell_of_mistakes(store, rig, table)
    say(f"This is import {number}; `hotpilot import --undo {number}` takes it back.")
    _tell_of_shared_values(before, table, added)
    say(f"{rig.store.path}: read {len(table):,} rows, added {added:,} new values.")


@contextmanager
def _telling_what_is_left(store: "Store", earlier: int) -> Iterator[None]:
    from hotpilot.store.amendments import read_imports

    try:
        yield
    except (InputError, KeyboardInterrupt):
        with suppress(InputError):
            if (number := len(read_imports(store))) > earlier:
                say(
                    f"Import {number} is not complete, and what it has stored stays. The same "
                    f"command finishes it, and `hotpilot import --undo {number}` takes it back."
                )
        raise


def _tell_of_shared_values(earlier: list["Import"], table: "Table", added: int) -> None:
    from hotpilot.base.quality import ABSENT

    sharing = [
        str(each.number)
        for each in earlier
        if not each.undone_by and each.start <= table.time[-1] and table.time[0] < each.end
        if not table.columns.keys().isdisjoint(each.tags)
    ]
    if sharing and added < sum((one.status != ABSENT).sum() for one in table.columns.values()):
        say(f"Values that were stored already stay until import {' or '.join(sharing)} is undone.")


def _tell_of_mistakes(store: "Store", rig: "Rig", table: "Table") -> None:
    """`analyze` would refuse such a log. Here the readings are kept, as live ones are."""
    from hotpilot.analysis.fouling.reasons import NO_REFERENCE
    from hotpilot.analysis.live.stored_references import KEY, reference_in
    from hotpilot.analysis.mistakes import Mistakes
    from hotpilot.base.quality import reason_of

    start, end = int(table.time[0]), int(table.time[-1]) + 1
    if (mistakes := Mistakes(rig.settings)).can_show:
        for window in store.windows(["gamma"], start, end):
            mistakes.count(store.read(["gamma"], *window).column("gamma").status)
        if found := mistakes.found():
            say(f"Warning: {found}")
    if reference_in(store.state(KEY, []), rig.settings_document) == {}:
        say(f"Warning: {reason_of(NO_REFERENCE)}.")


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
