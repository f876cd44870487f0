"""ROM images, saved designs and presets."""

from .catalogue import preset, preset_names
from .formats import rom_images
from .saved import load_design, save_design

__all__ = ["load_design", "preset", "preset_names", "rom_images", "save_design"]
