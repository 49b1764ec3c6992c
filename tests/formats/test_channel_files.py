import contextlib
import io
import pickle
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import emulator
from emulator.formats.arrays.channel_csv import read_channel_csv
from emulator.formats.arrays.matlab_file import read_mat
from tests.helpers import QUICK, REAL_FILES, complaint, needs_real_files, some_channels

AXES = ["rx", "tx", "antenna"]
H = some_channels(2, 2, 3).round(5)
LINKS = [(rx, tx) for rx in range(2) for tx in range(2)]


def read(path, **channel):
    return emulator.build({"channel": {"file": path, **channel}}).problem.channels


def cells(vector=lambda each: each[:, None]):
    cell = np.empty((2, 2), dtype=object)
    for link in LINKS:
        cell[link] = vector(H[link])
    return cell


def save_v73(path, value):
    """As MATLAB lays it out: a text header, reversed axes, complex as a compound, cells as references."""

    def put(group, name, each):
        if isinstance(each, dict):
            inner = group.create_group(name)
            for field, content in each.items():
                put(inner, field, content)
            return inner
        if each.dtype == object:
            stored = [
                put(group.file.require_group("#refs#"), str(place), cell).ref for place, cell in enumerate(each.flat)
            ]
            return group.create_dataset(name, data=np.reshape(stored, each.shape).T, dtype=h5py.ref_dtype)
        return group.create_dataset(name, data=np.rec.fromarrays([each.T.real, each.T.imag], names="real,imag"))

    with h5py.File(path, "w", userblock_size=512) as file:
        put(file, "data", value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize(
    "value", [H, cells(), cells(lambda each: each[None]), {"inner": {"H": H}, "fc": np.ones((1, 1))}, {"H": cells()}]
)
def test_matlab_arrays_cells_and_structs(tmp_path, value):
    savemat(tmp_path / "v5.mat", {"data": value, "note": "text"}, do_compression=True)
    save_v73(tmp_path / "v73.mat", value)
    assert (read(tmp_path / "v5.mat") == H).all() and (read(tmp_path / "v73.mat") == H).all()


def test_matlab_drops_a_last_axis_of_one(tmp_path):
    savemat(tmp_path / "h.mat", {"H": H[..., 0]})
    assert (read(tmp_path / "h.mat") == H[..., :1]).all()


def test_numpy_files_of_any_number_type_and_order(tmp_path):
    np.save(tmp_path / "h.npy", np.asfortranarray(H.astype(">c8")))
    np.savez_compressed(tmp_path / "h.npz", positions=np.zeros((2, 3, 1)), h=H.real)
    assert read(tmp_path / "h.npy") == pytest.approx(H, rel=1e-6)
    assert (read(str(tmp_path / "h.npz").replace("/", "\\")) == H.real).all()


def test_beams_meet_the_targets_on_the_files_own_array_in_its_own_convention(tmp_path):
    array = some_channels(1, 3, 1, 2, 4, 5) * 1e-5
    np.save(tmp_path / "h.npy", array)
    channel = {
        "file": tmp_path / "h.npy",
        "axes": ["batch", "rx", "rx_antenna", "tx", "antenna", "subcarrier"],
        "select": {"rx": [2, 0], "subcarrier": 3},
        "convention": "transpose",
        "relative_error": 0.02,
    }
    design = emulator.run(emulator.build(QUICK | {"channel": channel})).design
    gains = np.abs(np.einsum("ijn,jn->ij", array[0, [2, 0], 0, :, :, 3], design.beams)) ** 2
    assert (np.diag(gains) / (np.diag(gains[:, ::-1]) + 1e-7 + 1e-5 / design.split_ratios) >= 10**0.5).all()
    assert (0.25 * (1 - design.split_ratios) * gains.sum(axis=1) >= 10**-0.5).all()


def number(value, unit="i"):
    return f"{value.real}{value.imag:+}{unit}"


TABLES = {
    "links": ["rx,tx,h0,h1,h2", *(f"{rx},{tx}," + ",".join(map(number, H[rx, tx])) for rx, tx in LINKS)],
    "links from 1, bare": [
        f"{rx + 1},{tx + 1}," + ",".join(f"({number(each, 'j')})" for each in H[rx, tx]) for rx, tx in LINKS
    ],
    "no indices": [",".join(map(number, H[link])) for link in LINKS],
    "parts": [
        "Tx,Rx,re0,re1,re2,im0,im1,im2",
        *(f"{tx},{rx}," + ",".join(map(str, [*H[rx, tx].real, *H[rx, tx].imag])) for rx, tx in LINKS),
    ],
    "coefficients": [
        "rx,tx,antenna,real,imag",
        *(f"{rx},{tx},{n},{each.real},{each.imag}" for (rx, tx, n), each in np.ndenumerate(H)),
    ],
}
SAVINGS = {
    "plain": lambda text: text.encode(),
    "European": lambda text: ("Measured channels;;\n\n" + text.replace(",", ";").replace(".", ",")).encode("utf-16"),
    "tabs": lambda text: text.upper().replace(",", "\t").replace("\n", "\r\n").encode("utf-8-sig"),
    "a comment": lambda text: f"# by hand\n{text}\n# end\n".encode(),
    "spaces": lambda text: text.replace(",", "  ").encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("table", TABLES)
def test_csv_in_every_layout_however_it_was_saved(tmp_path, table, saving):
    (tmp_path / "h.csv").write_bytes(SAVINGS[saving]("\n".join(TABLES[table])))
    assert (read(tmp_path / "h.csv") == H).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1.0,2.0\n3.0,4.0", "no header"),
        ("rx,tx,h\n0,0,1\n0,0,2", "line 3: these rx, tx came before"),
        ("rx,tx,h\n0,0,one", 'line 2: "one" is not a number'),
        ("rx,tx,h0,h1\n0,0,1", 'line 2: "" is not a number'),
        ("rx,tx,re,phase\n0,0,1,2", "phase_deg0"),
        ("rx,tx,antenna,h\n0,0,0,1\n0,0,1,1\n1,1,0,1", "lacks some of the 2 antennas"),
        ("rx,tx,re\n0,0,1", "a real and an imaginary one"),
        ("rx,tx,h\n0,0,(0.5)", "negative number"),
        ("rx,tx,h\n0,0,1\n#DIV/0!,1,1", "line 3"),
        ("rx,tx,h\n0,0,nan", "NaN or infinity"),
        ("0,0,1+2x\n0,1,1+2i\n1,0,1+2i\n1,1,1+2i", "line 1: it is neither a title nor a whole row"),
        ("rx,tx,h0,h2\n0,0,1,2", "no column is numbered 1"),
        ('rx,tx,re,im\n0,0,"1,234",0.5', "thousands separator"),
    ],
)
def test_an_unclear_csv_is_refused(tmp_path, text, words):
    (tmp_path / "h.csv").write_text(text)
    assert words in complaint({"channel.file": tmp_path / "h.csv"})


SPHERES = np.tile(100 * np.eye(3), (2, 2, 1, 1))


@pytest.mark.parametrize(
    ("arrays", "keys", "words"),
    [
        ({"h": H * [1, np.inf, 1]}, {}, "NaN or infinity"),
        ({"h": H[0]}, {}, 'h is a matrix, as of one Tx; name its axes as ["antenna", "rx"]'),
        ({"h": H[None]}, {}, "channel.axes: the 3 axes rx, tx, antenna do not fit"),
        ({"h": H[:1]}, {}, "1 Rx and 2 Tx"),
        ({"a": H, "b": H}, {}, "holds a (2, 2, 3), b (2, 2, 3)"),
        ({"h": H[None].repeat(2, 0)}, {"axes": ["t", "rx", "tx", "antenna"]}, "the axis t has 2 entries; pick one"),
        ({"h": H * 1e-3}, {}, "within its error radius (0.1), which makes the problem infeasible"),
        ({"h": H}, {"relative_error": 1}, "lower it below 100%"),
        ({"a": H.real, "b": H.imag[0]}, {"variable": ["a", "b"]}, "two real arrays of one shape"),
        ({"Hr": H.real, "Hi": H.imag, "Gr": H.real, "Gi": H.imag}, {}, 'or two parts as in ["Hr", "Hi"]'),
        ({"w": H, "H": H[..., None].repeat(2, 3)}, {}, "name the one with the channels"),
        ({"w": H, "H": H[0]}, {}, "name the one with the channels"),
        ({"w": H, "h": H.real}, {}, "name the one with the channels"),
        ({"h": H[..., None].repeat(2, 3)}, {"axes": [*AXES, "complex"]}, "complex already"),
        ({"h": H[..., None].repeat(2, 3)}, {"axes": [*AXES, "path"]}, "the channel is their sum"),
        ({"h": H.real[..., None].repeat(2, 3)}, {"axes": [*AXES, "part"]}, 'name it "complex"'),
        ({"h": cells()}, {}, "pickled"),
        ({"h": H, "B": -SPHERES}, {"error_shape": "B"}, "not Hermitian positive definite"),
        ({"h": H, "B": SPHERES + np.triu(np.ones(3), 1)}, {"error_shape": "B"}, "not Hermitian positive definite"),
    ],
)
def test_unusable_arrays_are_refused(tmp_path, arrays, keys, words):
    np.savez(tmp_path / "h.npz", **arrays)
    assert words in complaint({"channel": {"file": tmp_path / "h.npz", **keys}})


def test_a_pickle_is_never_loaded(tmp_path):
    (tmp_path / "h.npy").write_bytes(pickle.dumps(H))
    assert "never loaded" in complaint({"channel.file": tmp_path / "h.npy"})


def test_files_that_would_unpack_to_terabytes_are_refused_by_their_headers(tmp_path):
    with zipfile.ZipFile(tmp_path / "h.npz", "w") as archive, archive.open("h.npy", "w") as entry:
        np.lib.format.write_array_header_1_0(entry, {"descr": "<c16", "fortran_order": False, "shape": (2, 2, 10**11)})
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("h", (2, 2, 10**11), "f8", chunks=(1, 1, 100))
    packed = zlib.compress(struct.pack("<II", 14, 2**31))
    (tmp_path / "h.mat").write_bytes(
        b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(packed)) + packed
    )
    nested = H
    for _ in range(40):
        nested = {"inner": nested}
    savemat(tmp_path / "deep.mat", {"s": nested})
    for name in ("h.npz", "h.h5", "h.mat", "deep.mat"):
        assert "the limit" in complaint({"channel.file": tmp_path / name})


@settings(max_examples=300)
@given(
    st.lists(
        st.lists(
            st.sampled_from([*"01;, -", "rx", "tx", "antenna", "re", "im", "1+2i", "nan", '"', "1e999", "h0"]),
            max_size=9,
        )
    )
)
def test_any_text_gives_channels_or_a_complaint(lines):
    with contextlib.suppress(emulator.InputError):
        assert read_channel_csv("\n".join(map(",".join, lines))).variables["array"].array.ndim in (2, 3)


@settings(max_examples=300)
@given(place=st.integers(128, 700), byte=st.integers(0, 255))
def test_any_damage_to_a_mat_file_gives_variables_or_a_complaint(tmp_path, place, byte):
    savemat(tmp_path / "h.mat", {"s": {"H": cells(), "name": "text"}})
    data = bytearray((tmp_path / "h.mat").read_bytes())
    data[place] = byte
    with contextlib.suppress(emulator.InputError):
        assert isinstance(read_mat(lambda: io.BytesIO(data)).variables, dict)


@needs_real_files
def test_real_channel_files():
    result = emulator.run(REAL_FILES / "multicell.toml")
    assert result.status == "converged" and result.reference.power_mw == pytest.approx(0.0945375, rel=1e-5)
    assert "(16, 4), (32, 4), (64, 4)" in complaint({"channel.file": REAL_FILES / "cell_array_4ue.mat"})
    assert "H_ai (32, 4), h_ab (1, 4)" in complaint({"channel.file": REAL_FILES / "multi_variable_irs.mat"})
