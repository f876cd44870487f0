"""From the SOURCE on a command line to a design."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..firmware_tables import load_design, preset, preset_names
from ..firmware_tables.saved import DESIGN_FILE
from ..hw.boards import find_board
from ..model import Design, Spec, StochwireError, load_spec, make_design
from ..model.budget import Device
from ..model.errors import did_you_mean
from ..model.markov.fit import fit_chain
from ..model.traces import Trace, read_trace
from .console import note, warn


@dataclass(frozen=True)
class Source:
    """A design, what to call it, and the trace that it was fitted to, if any."""

    design: Design[Any, Any]
    title: str
    trace: Trace | None = None


def open_source(options: Namespace) -> Source:
    """Designs for the source, and says what was chosen."""
    device = find_board(options.board).device if options.board else None
    stated, trace = _read(options, device)
    if isinstance(stated, Design):
        design = stated if options.seed is None else stated.with_seed(options.seed)
    else:
        try:
            design = make_design(stated, seed=options.seed, device=device)
        except StochwireError as error:
            raise StochwireError(f"{options.source}: {error}") from None
    for line in design.notes:
        note(line)
    for line in design.warnings:
        warn(line)
    return Source(design, design.spec.name or Path(options.source).absolute().name, trace)


def _read(options: Namespace, device: Device | None) -> tuple[Spec | Design[Any, Any], Trace | None]:
    path = Path(options.source)
    # A preset wins over a folder of its name, which an earlier `run NAME -o NAME` may have made.
    if options.source in preset_names() and not path.is_file():
        return preset(options.source), None
    if path.is_dir() or (path.name == DESIGN_FILE and path.exists()):
        return load_design(path if path.is_dir() else path.parent), None
    if not path.exists():
        hint = "" if path.suffix or len(path.parts) > 1 else did_you_mean(options.source, preset_names())
        raise StochwireError(f"'{options.source}' is no file, folder or preset. {hint}".strip())
    if path.suffix.lower() == ".toml":
        return load_spec(path), None
    trace = read_trace(path, column=options.column)
    note(f"{path}: {trace.summary}")
    return fit_chain(trace.values), trace
