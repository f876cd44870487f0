"""The commands `rom` and `verilog`."""

from argparse import Namespace

from ..firmware_tables import rom_images
from ..hw.verilog import to_verilog
from ..model.files import whole_folder, write_files
from .console import say
from .sources import open_source


def rom(options: Namespace) -> None:
    design = open_source(options).design
    images = rom_images(design, options.format)
    with whole_folder(options.output, f"rom {options.format}") as folder:
        write_files(folder, images)
    for name, table in zip(images, design.tables.values(), strict=True):
        say(f"{options.output / name}: {table.depth:,} words of {table.width} bits")


def verilog(options: Namespace) -> None:
    rtl = to_verilog(open_source(options).design, name=options.name)
    with whole_folder(options.output, f"verilog {rtl.module}") as folder:
        write_files(folder, rtl.files)
    for name in rtl.files:
        say(str(options.output / name))
