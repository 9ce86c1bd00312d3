from datetime import UTC, datetime, timedelta, timezone

import numpy as np
from scipy import ndimage

from lsafire import builtin
from lsafire.model.grid import Geometry
from lsafire.model.slot import Source
from lsafire.pipeline.demo import MTG, demo_slots
from lsafire.science.surface.land_cover import LandCover

END = datetime(2025, 8, 15, 8, 52, 30, tzinfo=timezone(timedelta(hours=5, minutes=30)))


def test_six_hours_of_fires_come_and_go_on_land():
    slots = list(demo_slots(END))
    last = datetime(2025, 8, 15, 3, 15, tzinfo=UTC)
    assert [each.slot.time for each in slots[::-1]] == [
        last - timedelta(minutes=15 * back) for back in range(24)
    ]
    assert {each.slot.source for each in slots} == {Source.SIMULATED}
    hot = np.array([(each.bt_mir > 300) & (each.bt_mir - each.bt_tir > 8) for each in slots])
    labels, count = ndimage.label(hot, np.ones((3, 3, 3)))
    lives = [each[0] for each in ndimage.find_objects(labels)]
    assert 20 <= count <= 60
    assert sum(life.start > 0 for life in lives) > 10
    assert sum(life.stop < 24 for life in lives) > 10
    geometry = Geometry.of(slots[0].grid, slots[0].window)
    burnt = hot.any(axis=0)
    assert LandCover.WATER not in builtin.land_cover().at(geometry.lon[burnt], geometry.lat[burnt])
    np.testing.assert_array_equal(next(demo_slots(END)).bt_mir, slots[0].bt_mir)


def test_mtg_sees_the_same_fires_and_clouds():
    seviri, fci = (list(slots)[-7:] for slots in (demo_slots(END), demo_slots(END, MTG)))
    assert fci[-1].slot.time == datetime(2025, 8, 15, 3, 20, tzinfo=UTC)
    coarse, fine = seviri[3], fci[1]
    assert coarse.slot.time == fine.slot.time
    place = Geometry.of(fine.grid, fine.window)
    line, column = np.rint(coarse.grid.line_column(place.lon, place.lat)).astype(int)
    there = line - coarse.window.first_line, column - coarse.window.first_column
    assert np.corrcoef(fine.bt_tir.ravel(), coarse.bt_tir[there].ravel())[0, 1] > 0.95
    burning = fine.bt_mir > 340
    assert ndimage.label(burning)[1] >= 2
    assert ((coarse.bt_mir - coarse.bt_tir)[there][burning] > 5).all()
