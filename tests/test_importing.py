"""Paths from elsewhere. The fixture holds what the real Sionna RT gave; see sionna_check.py."""

import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

import nfisac
from nfisac.errors import InputWarning
from nfisac.importing.path_tables import is_path_table, with_paths
from nfisac.importing.sionna_rt import from_sionna

TRACED = dict(np.load(Path(__file__).parent / "fixtures" / "sionna.npz"))
ANGLES = {key: TRACED[key][:, 0].astype(float) for key in ("phi_t", "theta_t", "phi_r", "theta_r")}
HEADER = (
    "user,gain_re,gain_im,departure_azimuth,departure_elevation,arrival_azimuth,arrival_elevation"
)
TABLE = f"{HEADER}\n1,1e-5,2e-5,0.5,-0.25,-3,0\n2,0,-1.5e-5,-1,0,2,0.5\n2,3e-6,0,0,0,1,0\n"


@pytest.fixture(scope="module")
def sionna():
    station, *receivers = (
        SimpleNamespace(position=position, orientation=orientation, power=1.0)
        for position, orientation in zip(TRACED["position"], TRACED["orientation"], strict=True)
    )
    scene = SimpleNamespace(
        frequency=3.5e9,
        thermal_noise_power=1e-12,
        transmitters={"Station": station},
        receivers=dict(zip("ABC", receivers, strict=True)),
        **{k: SimpleNamespace(normalized_positions=TRACED[k]) for k in ("tx_array", "rx_array")},
    )
    return scene, SimpleNamespace(
        synthetic_array=True,
        cir=lambda **_: [TRACED["cir"]],
        **{key: TRACED[key] for key in ANGLES},
    )


def assert_gives_sionna_s_channels(scenario):
    """With the antennas moved to where Sionna traced a second time."""
    moved = scenario.with_values(
        {
            "transmit_array.positions": TRACED["moved_tx_array"] * scenario.wavelength,
            "users.*.positions": TRACED["moved_rx_array"] * scenario.wavelength,
        }
    )
    ours, theirs = np.conj(nfisac.iterate(moved).result.channels), TRACED["channels"]
    assert (
        np.linalg.norm(ours - theirs, axis=(1, 2)) < 1e-4 * np.linalg.norm(theirs, axis=(1, 2))
    ).all()


def test_sionna_s_paths_give_its_channels_at_other_positions(sionna):
    scenario = from_sionna(*sionna)
    assert (scenario.user_names, scenario.transmit_array.center) == (("A", "B", "C"), (2, 8, -10))
    assert_gives_sionna_s_channels(scenario)
    with pytest.raises(nfisac.InputError, match="synthetic_array=True"):
        from_sionna(sionna[0], SimpleNamespace(theta_t=0, synthetic_array=False))


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
def test_a_deepmimo_table_in_degrees_and_decibels_with_nan_padding(tmp_path, sionna, suffix):
    scenario, live = from_sionna(*sionna), TRACED["cir"][:, 0, 0, 0, :, 0] != 0
    gains = np.full(live.shape, np.nan, complex)
    gains[live] = [complex(*p.gain).conjugate() for user in scenario.users for p in user.paths]
    names = ("aod_az", "aod_el", "aoa_az", "aoa_el")
    table = dict(zip(names, np.where(live, np.degrees(list(ANGLES.values())), np.nan), strict=True))
    table |= {"power": 20 * np.log10(np.abs(gains)), "phase": np.angle(gains, deg=True)}
    table = {key: np.pad(x, [(0, 0), (0, 2)], constant_values=np.nan) for key, x in table.items()}
    path, places = tmp_path / f"t{suffix}", TRACED["position"][1:]
    if suffix == ".csv":
        rows = table["power"].shape[1]
        table |= {"UE": np.arange(3).repeat(rows)} | dict(
            zip("xyz", places.repeat(rows, 0).T, strict=True)
        )
        np.savetxt(
            path,
            np.column_stack([x.ravel() for x in table.values()]),
            delimiter=";",
            header=";".join(table),
        )
    elif suffix == ".npz":
        np.savez(path, **table, rx_pos=places, delay=table["phase"])
    else:
        savemat(path, table | {"rx_pos": places})
    blank = scenario.with_values(
        {"users.*.paths": [], "users.*.center": [0, 1, 9], "users.*.line_of_sight": True}
    )
    with warnings.catch_warnings(action="error"):
        read = with_paths(blank, path)
    assert is_path_table(path) and read.users[2].center == scenario.users[2].center
    assert_gives_sionna_s_channels(read)


def read(tmp_path, scenario, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return with_paths(scenario, tmp_path / "t.csv")


def test_our_own_columns_are_taken_as_they_are_however_they_are_saved(tmp_path, paper):
    plain = read(tmp_path, paper, TABLE)
    assert [len(user.paths) for user in plain.users] == [1, 2]
    assert dict(plain.users[0].paths[0]) == {
        "gain": (1e-5, 2e-5),
        "departure": (0.5, -0.25),
        "arrival": (-3, 0),
    }
    spreadsheet = "My paths\n\n" + TABLE.replace(",", ";").replace(".", ",").upper() + ";;;\n"
    assert read(tmp_path, paper, spreadsheet) == plain
    with_units = TABLE.replace(HEADER, f"{HEADER}\n-,,,rad,rad,[rad],rad").replace("-3", "(3)")
    assert read(tmp_path, paper, with_units) == plain
    assert read(tmp_path, paper, TABLE + "2,NaN,NaN,NaN,NaN,NaN,NaN\n") == plain


def test_degrees_further_users_and_unknown_columns_are_read_with_a_word(tmp_path, paper):
    with pytest.warns(InputWarning, match='"snr" is ignored.*as degrees.*3 users'):
        text = f"{HEADER},snr\n" + "".join(f"{k},1e-5,0,30,0,-120,45,9\n" for k in range(3))
        scenario = read(tmp_path, paper, text)
    assert scenario.users[2].paths[0].arrival == pytest.approx(np.radians([-120, 45]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "departure_azimuth",
            "departure_azimut",
            'departure_azimuth: is missing; is "departure_azimut"',
        ),
        ("0.5,-0.25", "0.5,NaN", "departure_elevation: entry 1 is blank"),
        ("0.5,-0.25", "0.5,-4", "departure_elevation: must be -90° to 90°.*_deg"),
        ("3e-6", "weak", 'gain_re: line 4: "weak" is not a number'),
        ("0.5,-0.25", "0,5,-0,25", "line 2 has 9 cells"),
        ("gain_re,gain_im", "power (dBm),phase", r"power \(dBm\): must be a gain"),
        (HEADER, "user,re,im,aod_az,aod_el,aoa_az,aoa_el", "aod_az: looks like radians"),
        (HEADER, "user,a,phi_t,theta_t,phi_r,tau,theta_r", "tau: has a delay of over a second"),
    ],
)
def test_a_faulty_table_names_its_column(tmp_path, paper, old, new, message):
    with pytest.raises(nfisac.InputError, match=f"t.csv: {message}"):
        read(tmp_path, paper, TABLE.replace(old, new))


def test_a_result_or_a_layout_is_no_table_of_paths(tmp_path, solved):
    solved.save(tmp_path / "r.npz")
    (tmp_path / "layout.csv").write_text("x,y\n0,0\n")
    assert not is_path_table(tmp_path / "r.npz") and not is_path_table(tmp_path / "layout.csv")
