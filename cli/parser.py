"""The commands and their flags. Nothing heavy is imported here."""

import argparse
import math
from decimal import Decimal, InvalidOperation
from importlib.metadata import version
from pathlib import Path

_SOURCE = "a preset name, a spec file, a saved design's folder, or a trace (which is fitted first)"
_EPILOG = """start with:
  stochwire presets
  stochwire run markov-gauss -o out

exit status: 0 done, 1 a verification failed, 2 bad input or a missing tool"""


def _whole(text: str, least: int) -> int:
    try:
        value = Decimal(text)
        if value == value.to_integral_value() and least <= value < 2**64:
            return int(value)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from {least} to 2^64 − 1")


def _count(text: str) -> int:
    return _whole(text, 1)


def _index(text: str) -> int:
    return _whole(text, 0)


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number above zero")


class _Commands:
    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._group = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(self, name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        command = self._group.add_parser(name, help=summary, description=summary)
        command.set_defaults(handler=handler)
        return command

    def add_with_source(self, name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        command = self.add(name, handler, summary)
        command.add_argument("source", metavar="SOURCE", help=_SOURCE)
        command.add_argument("--seed", type=_index, help="replaces the source's seed")
        _add_fit_options(command)
        return command


def _add_trace_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading a trace")
    group.add_argument("--column", help="the column to read: its name, or its number from 1")
    group.add_argument("--kind", choices=["values", "gaps", "times"], help="what the numbers are")
    group.add_argument("--time-unit", choices=["s", "ms", "us", "ns"], help="of gaps or time stamps")
    group.add_argument("--dtype", help="the element of a raw binary file, such as int16 or float32")
    group.add_argument("--lags", type=_count, default=50, metavar="N", help="the autocorrelation's horizon")


def _add_fit_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--board", help="design to fit this board; `stochwire boards` lists them")
    command.add_argument("--max-table-bits", type=_count, metavar="N", help="design within this memory")
    command.add_argument("--process", help="fit a trace with markov, hold, arrivals, shaped or fbm alone")
    _add_trace_options(command)


def _add_trace_commands(commands: _Commands) -> None:
    fit = commands.add("fit", "fit:fit", "rank the processes on a trace, and write the best as a spec")
    fit.add_argument("trace", type=Path, metavar="TRACE")
    _add_output(fit, "SPEC", "the .toml file to write")
    _add_fit_options(fit)

    analyze = commands.add("analyze", "analyze:analyze", "print the statistics of a trace")
    analyze.add_argument("trace", type=Path, metavar="TRACE")
    analyze.add_argument("--json", action="store_true", help="print them as JSON")
    analyze.add_argument("--plot", type=Path, metavar="FILE", help="draw them in a .png, .svg or .pdf file")
    _add_trace_options(analyze)


def _add_output(command: argparse.ArgumentParser, metavar: str, meaning: str) -> None:
    command.add_argument("-o", "--output", type=Path, required=True, metavar=metavar, help=meaning)


def _add_simulation_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--simulator", help="verilator (default), icarus or amaranth")
    command.add_argument("-n", "--samples", type=_count, metavar="N", help="samples to test (default 1e7)")
    command.add_argument("--waves", type=Path, metavar="FILE.vcd", help="record the bench's waveforms")


def _add_generator_commands(commands: _Commands) -> None:
    run = commands.add_with_source("run", "run:run", "design, simulate and report: the main job")
    _add_output(run, "DIR", "the folder for the design, rom/, rtl/ and the report")
    _add_simulation_options(run)

    sample = commands.add_with_source("sample", "sample:sample", "write samples to a file or a pipe")
    sample.add_argument("-n", "--samples", type=_count, required=True, metavar="N", help="such as 1e6")
    _add_output(sample, "FILE", "a .npy, .csv, .wav, .bin or .sigmf-data file, or - for standard output")
    sample.add_argument("--from", dest="origin", choices=["model", "hdl"], default="model")
    sample.add_argument("--simulator", help="for --from hdl: verilator (default), icarus or amaranth")
    sample.add_argument("--codes", action="store_true", help="raw integer codes, not the spec's units")
    sample.add_argument("--path", action="store_true", help="running sums: an fbm path, or arrival times")
    sample.add_argument("--format", help="overrides the extension; for a pipe, bin (default), csv or npy")
    sample.add_argument("--rate", type=_positive, metavar="HZ", help="the sample rate in a WAV or SigMF file")

    rom = commands.add_with_source("rom", "export:rom", "write the tables as ROM images")
    formats = "memh (default), memb, coe, mif, ihex, ihex-words, mem, mi, bin, npy, h or vhd"
    rom.add_argument("--format", default="memh", help=formats)
    _add_output(rom, "DIR", "the folder for one file a table")

    verilog = commands.add_with_source("verilog", "export:verilog", "write the core for your own project")
    _add_output(verilog, "DIR", "the folder for the Verilog")
    verilog.add_argument("--name", help="the module's name (default stochwire_<process>)")
    verilog.add_argument(
        "--control", choices=["none", "axi-lite", "native"], default="none", help="a port for reloading"
    )
    verilog.add_argument(
        "--tables", choices=["inline", "files"], help="default: inline, unless they are large"
    )

    _add_simulation_options(commands.add_with_source("sim", "run:sim", "simulate and print the verdicts"))


def _add_board_commands(commands: _Commands) -> None:
    build = commands.add_with_source("build", "build:build", "make a bitstream for a board")
    _add_output(build, "DIR", "the folder for the bitstream and build.json")
    build.add_argument("--clock", type=_positive, metavar="MHZ", help="run from a PLL at this clock")
    build.add_argument("--rate", type=_positive, metavar="HZ", help="samples a second (default: the most)")
    build.add_argument(
        "--pin", action="append", default=[], metavar="OUTPUT=PINS", help="such as dac=A1,A2,pmod_0:1"
    )
    build.add_argument("--no-link", action="store_true", help="leave out the UART link and reloading")
    build.add_argument("--baud", type=_count, default=1_000_000, help="of the link (default 1000000)")
    build.add_argument("--placer-seed", type=_count, default=1, metavar="N")
    build.add_argument("--system-tools", action="store_true", help="use the tools on PATH, not PyPI's")
    build.add_argument("--program", action="store_true", help="hand the bitstream to the board's programmer")

    load = commands.add_with_source("load", "host:load", "replace a running board's tables and seed")
    load.add_argument("--no-start", action="store_true", help="leave the generator stopped")

    capture = commands.add_with_source("capture", "host:capture", "read samples back and check them")
    capture.add_argument("-n", "--samples", type=_count, default=10_000, metavar="N", help="default 10000")
    capture.add_argument("--skip", type=_index, default=0, metavar="N", help="first let N pass at full speed")
    capture.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="also write them, as `sample` does"
    )
    capture.add_argument("--codes", action="store_true", help="raw integer codes, not the spec's units")

    control = commands.add("control", "host:control", "show a board's state; start, stop or pace it")
    control.add_argument("--start", dest="run", action="store_const", const=True, help="from the seed")
    control.add_argument("--stop", dest="run", action="store_const", const=False)
    for command in (load, control):
        command.add_argument("--rate", type=_positive, metavar="HZ", help="samples a second")
    for command in (load, capture, control):
        command.add_argument("--port", required=True, help="the serial port, such as /dev/ttyUSB1 or COM4")
        command.add_argument("--baud", type=_count, default=1_000_000, help="as built (default 1000000)")

    commands.add_with_source(
        "virtual-board", "host:virtual_board", "simulate a board behind a pseudo-terminal"
    )


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stochwire",
        description="Random processes with given statistics, as verified FPGA cores.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"stochwire {version('stochwire')}")
    commands = _Commands(parser)
    _add_generator_commands(commands)
    _add_trace_commands(commands)
    _add_board_commands(commands)
    presets = commands.add("presets", "listings:presets", "list the presets, or print one as a spec")
    presets.add_argument("name", nargs="?", metavar="NAME")
    commands.add("boards", "listings:boards", "list the boards with their memory and pins")
    return parser
