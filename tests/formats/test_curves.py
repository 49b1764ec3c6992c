import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.errors import InputError
from emulator.formats.curves import read_curve

INPUTS = {
    "Pin (dBm)": lambda p: 10 * np.log10(p),
    "input_W": lambda p: p / 1e3,
    "RF power in \u00b5W": lambda p: 1e3 * p,
}
OUTPUTS = {
    "Pout [uW]": lambda p, out: 1e3 * out,
    "DC power in dBm": lambda p, out: 10 * np.log10(out),
    "harvested_mW": lambda p, out: out,
    "RF-DC efficiency (%)": lambda p, out: 100 * out / p,
    "efficiency": lambda p, out: out / p,
}


@given(
    st.integers(0, 999),
    st.sampled_from(list(INPUTS)),
    st.sampled_from(list(OUTPUTS)),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_a_curve_reads_the_same_in_any_units_and_order(seed, first, second, separator, is_swapped):
    random = np.random.default_rng(seed)
    inputs = np.sort(10 ** random.uniform(-3, 2, 6))
    outputs = inputs * np.sort(random.uniform(0.05, 0.8, 6))
    rows = random.permutation(np.column_stack([INPUTS[first](inputs), OUTPUTS[second](inputs, outputs)])).tolist()
    lines = [separator.join(map(str, row[:: -1 if is_swapped else 1])) for row in [(first, second), *rows]]
    curve = read_curve("\n".join(lines).replace(".", "," if separator == ";" else "."))
    assert curve.inputs == pytest.approx(inputs) and curve.outputs == pytest.approx(outputs) and not curve.notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-10,0.01\n0,0.4", "no header"),
        ("input,output\n1,0.1\n2,0.4", "its unit"),
        ("input (mW/cm2),output (mW)\n1,0.1\n2,0.4", "its unit"),
        ("in_mW,out_V\n1,0.1\n2,0.4", "no column is an output"),
        ("in_mW,out_W\n1,0.1\n2,0.4", "above 100%"),
        ("in_mW,efficiency\n1,10\n2,40", "efficiency_%"),
        ("in_mW,efficiency %\n1,0.1\n2,0.4", "never passes 1%"),
        ("in_mW,out_mW\n-10,0.1\n0,0.4", "-10 is no power"),
        ("in_mW,out_mW\n1,0.1\n1,0.2", "each input once"),
        ("in_mW,out_mW\n1,0.1\n2,", "line 3"),
        ("in_mW,out_mW\n1,0.1", "at least two"),
        ("in_mW,out_mW\n1,0.1\n2,0", "before it falls"),
        ("in_dBm,eff 868 (%),eff 915 (%)\n0,10,20\n5,20,30", "system.harvester.column"),
    ],
)
def test_what_is_unclear_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read_curve(text)


def test_a_named_column_is_taken_and_a_falling_output_is_lowered():
    curve = read_curve("in_mW,eff 868 (%),eff 915 (%)\n1,10,20\n2,20,50\n4,30,20", "eff 915 (%)")
    assert curve.outputs.tolist() == pytest.approx([0.2, 0.8, 0.8])
    assert "eff 868" in curve.notes[0] and "lowered" in curve.notes[1]


@pytest.mark.parametrize("header", ["Pin (m W),Pout (u W)", "Pin_m_W,Pout_u_W", "Pin milli watts,Pout micro-watts"])
def test_a_prefix_that_stands_apart_still_counts(header):
    curve = read_curve(f"{header}\n1,0.25\n2,0.75\n")
    assert curve.inputs.tolist() == [1, 2] and curve.outputs == pytest.approx([2.5e-4, 7.5e-4])
