import json

import numpy as np
import pytest

from stochwire.firmware_tables import load_design, preset, preset_names, save_design
from stochwire.model import StochwireError, make_design
from support import small_chain


@pytest.mark.parametrize("name", preset_names())
def test_a_saved_design_opens_whole(tmp_path, name):
    design = make_design(preset(name), seed=7)
    save_design(design, tmp_path)
    loaded = load_design(tmp_path)
    assert (loaded.spec.to_dict(), loaded.geometry, loaded.notes) == (
        design.spec.to_dict(),
        design.geometry,
        design.notes,
    )
    assert np.array_equal(loaded.twin().samples(2000), design.twin().samples(2000))
    assert np.array_equal(loaded.with_seed(8).twin().codes(2000), design.with_seed(8).twin().codes(2000))
    assert loaded.distances() == pytest.approx(design.distances())


def test_a_changed_table_is_noticed(tmp_path):
    save_design(design := small_chain(), tmp_path)
    np.savez(tmp_path / "tables.npz", transitions=design.tables["transitions"].words[::-1])
    with pytest.raises(StochwireError, match="checksum"):
        load_design(tmp_path)


def test_a_cut_file_is_noticed(tmp_path):
    save_design(small_chain(), tmp_path)
    (tmp_path / "tables.npz").write_bytes((tmp_path / "tables.npz").read_bytes()[:100])
    with pytest.raises(StochwireError, match="damaged"):
        load_design(tmp_path)


def test_a_later_format_is_named(tmp_path):
    save_design(small_chain(), tmp_path)
    record = json.loads((tmp_path / "design.json").read_text())
    (tmp_path / "design.json").write_text(json.dumps(record | {"format_version": 99}))
    with pytest.raises(StochwireError, match="format version 99"):
        load_design(tmp_path)
