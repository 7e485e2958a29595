"""Earthquake records as people bring them."""

import numpy as np
import pytest

from data.errors import InputError
from flows.tower.seismic import read_motion

G = np.round(0.3 * np.sin(np.arange(43) * 0.7), 5)
TIMES = np.arange(43) * 0.02
PEER = "PEER NGA STRONG MOTION DATABASE RECORD\nMade up, 5/19/1940, 180\nACCELERATION TIME SERIES IN UNITS OF G\n"


def wrapped(form):
    return "\n".join("".join(form.format(value) for value in G[i : i + 5]) for i in range(0, len(G), 5))


def timed(separator, factor=1.0):
    return "\n".join(f"{time:.2f}{separator}{factor * value:.7f}" for time, value in zip(TIMES, G, strict=True))


def read(tmp_path, text, step_s=None, unit=None, pga_ms2=None):
    (tmp_path / "record.txt").write_text(text, encoding="utf-8")
    return read_motion(tmp_path / "record.txt", step_s, unit, pga_ms2)


FORMS = {
    "NGA": (PEER + "NPTS=   43, DT=   .0200 SEC\n" + wrapped("{:15.7E}"), {}),
    "older PEER": (PEER + "43    0.0200    NPTS, DT\n" + wrapped("{:15.7E}").replace("E", "D"), {}),
    "no spaces": (PEER + "NPTS= 43, DT= .02\n" + wrapped("{: .5f}") + "\n*** End Data ***\n", {}),
    "one column": ("\n".join(map(str, G)), {"step_s": 0.02, "unit": "g"}),
    "csv": ("time (s),acceleration (m/s²)\r\n" + timed(",", 9.80665), {}),
    "german": ("Zeit;a [cm/s2]\n" + timed(";", 980.665).replace(".", ","), {}),
    "gal": ("# 1940 5 19\n1940 5 19\n# in gal\n" + timed("\t", 980.665), {}),
    "times last": ("\n".join(f"{a}\t{t:.2f}" for a, t in zip(G, TIMES, strict=True)), {"unit": "g"}),
    "scaled": (timed(" ", 77), {"pga_ms2": abs(G).max() * 9.80665}),
}


@pytest.mark.parametrize(("text", "options"), FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_motion(tmp_path, text, options):
    motion = read(tmp_path, text, **options)
    assert motion.step_s == pytest.approx(0.02)
    assert motion.acceleration_ms2 == pytest.approx(9.80665 * G, abs=1e-5)


FAULTS = {
    "header says 50 values": (PEER + "NPTS= 50, DT= .02\n" + wrapped("{:12.5f}"), {}),
    "ground's velocity": (FORMS["NGA"][0].replace("ACCELERATION", "VELOCITY"), {}),
    "Give it with --dt": ("\n".join(map(str, G)), {"unit": "g"}),
    "Give --unit": (timed(" "), {}),
    "Is the unit right": (timed(" ", 981), {"unit": "g"}),
    "and --unit m/s2": (FORMS["NGA"][0], {"unit": "m/s2"}),
    "and --dt gives 0.01": (timed(" "), {"unit": "g", "step_s": 0.01}),
    "row 6: the time 0.11 follows": (timed(" ").replace("0.10 ", "0.11 "), {"unit": "g"}),
    "row 3: .* not all numbers": (timed(" ").replace("0.04 ", "0.04 x"), {"unit": "g"}),
    "row 2: .* not all numbers": ("0.1\nNaN\n" + "\n".join(map(str, G)), {"unit": "g", "step_s": 0.02}),
    "row 1: .* not all numbers": (timed(",").replace("0.00,", "#REF!,"), {"unit": "g"}),
    "rise like times": ("\n".join(map(str, TIMES)), {"unit": "g", "step_s": 0.02}),
    "has 3 columns": (timed(" 0.1 "), {"unit": "g"}),
    "Give one component": ("\n".join(f"{a} {a} {a}" for a in G), {"unit": "g", "step_s": 0.02}),
    "no lines of numbers": ("", {}),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_doubtful_record_is_refused_with_its_cause(tmp_path, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, FAULTS[words][0], **FAULTS[words][1])


def test_el_centro_has_its_known_length_and_peak(shared):
    motion = read_motion(shared / "data/seismic/el-centro-1940-ns.txt", None, None, None)
    assert (len(motion.acceleration_ms2), motion.step_s) == (1559, 0.02)
    assert abs(motion.acceleration_ms2).max() == pytest.approx(0.319 * 9.80665, rel=0.002)
