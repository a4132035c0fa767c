"""The circuit effect as a user meets it: its library, its errors and its live parameters."""
import numpy as np
import pytest
from scipy.signal import lfilter

from harness import RATE, ROOT, chain, click, noise, peak, render, sweepctl, tone, wait_for
from test_audio import listen

SVF = """mine = { type = "circuit"; cutoff = 800;
  params = { r = { value = 0.3; min = 0.01; max = 1; }; };
  signals = { hp = "in - 2*r*bp - lp"; bp = "integrate(hp)"; lp = "integrate(bp)"; out = "lp"; };
};"""


def circuit(signals, keys=""):
    return chain(f'c = {{ type = "circuit"; {keys} signals = {{\n{signals} }}; }};')


def test_sigma_gives_the_unstable_bilinear_integrator(tmp_path):
    """Zavalishin, "The Art of VA Filter Design", equation 3.24."""
    sigma, cutoff, frames = 9000, 1000, 64
    got = (
        render(
            tmp_path,
            circuit('out = "integrate(in)";', f"sigma = {sigma}; cutoff = {cutoff};"),
            np.eye(frames, 1) * 1e-3,
        )[:, 0]
        * 1e3
    )
    growth, gain = sigma / RATE, 2 * np.tan(np.pi * cutoff / RATE)
    wanted = lfilter(
        gain / (2 + growth) * np.array([1, np.exp(growth)]),
        [1, -(2 - growth) / (2 + growth) * np.exp(growth)],
        np.eye(1, frames)[0],
    )
    assert got == pytest.approx(wanted, rel=1e-5)


def test_a_delay_is_a_comb(tmp_path):
    got = render(tmp_path, circuit('out = "in + 0.5*delay(out, 1)";'), np.eye(200, 1))[:, 0]
    wanted = np.zeros(200)
    wanted[:: RATE // 1000] = 0.5 ** np.arange(5)
    assert got == pytest.approx(wanted, abs=1e-6)


def test_of_several_solutions_it_stays_with_the_last(tmp_path):
    push = np.repeat(np.float32([2, 0, -2, 0]), 10)[:, None]
    got = render(tmp_path, circuit('out = "tanh(in + 2*out)";', "oversample = 1;"), push)[:, 0]
    assert got[[19, 39]] == pytest.approx([0.957504, -0.957504], abs=1e-4)  # y = tanh(2 y)


@pytest.mark.parametrize(
    "signals, place, cause",
    [
        ('out = "in + foo";', "4:13", "foo"),
        ('a = "integrate(in)"; out = "a * in";', "4:", "product"),
        ('out = "1 / in";', "4:", "divis"),
        ('out = "in / (2 - 2)";', "4:", "zero"),
        ('out = "(in + 1";', "4:15", ")"),
        ('a = "in";', "3:", "out"),
        ('out = "in + out";', "4:", "no solution"),
        ('out = "' + "integrate(" * 33 + "in" + ")" * 33 + '";', "4:", "32"),
        ('out = "' + "tanh(" * 17 + "in" + ")" * 17 + '";', "4:", "16"),
        ("".join(f's{i} = "in";' for i in range(128)) + 'out = "in";', "", "128"),
    ],
    ids=range(10),
)
def test_a_bad_diagram_is_an_error_at_its_place(tmp_path, signals, place, cause):
    (tmp_path / "a.conf").write_text(circuit(signals))
    errors = sweepctl("check", "a.conf", check=False, cwd=tmp_path).stderr
    assert errors.startswith(f"a.conf:{place}") and cause in errors


def test_one_that_blows_up_is_reset(tmp_path):
    got = render(tmp_path, circuit('out = "integrate(in + out)";'), noise(0.5))
    assert peak(got) <= 6
    assert (
        "ran away"
        in sweepctl("render", "-c", "render.conf", "in.wav", "out.wav", cwd=tmp_path).stderr
    )


def staggered(s):
    tunings = np.tan(np.pi * 1000 * 1.5 ** np.arange(6) / RATE) / np.tan(np.pi * 1000 / RATE)
    allpass = np.prod([(each - s) / (each + s) for each in tunings], axis=0)
    return (1 + allpass) / (2 * (1 - 0.4 * allpass))


@pytest.mark.parametrize(
    "name, keys, response",
    [
        ("sallen-key", "", lambda s: 1 / (s * s + 0.6 * s + 1)),
        (
            "shaped-ladder",
            "corner = 1000; bass = 2; thin = 0.5;",
            lambda s: (s + 2) / ((1 + s) ** 5 + 2.8 * (s + 0.5)),
        ),
        ("highpass-ladder", "", lambda s: 2 * s**4 / ((1 + s) ** 4 + 2 * s**4)),
        ("bandpass-ladder", "", lambda s: 2 * s * s / ((1 + s) ** 4 - 2 * s * s)),
        ("staggered-phaser", "spread = 1.5;", staggered),
    ],
)
def test_the_library_has_the_responses_that_it_claims(tmp_path, name, keys, response):
    (tmp_path / "a.conf").write_text(
        chain(
            f'c = {{ type = "{name}"; cutoff = 1000; oversample = 1; {keys} }};',
            top=f'types = {{ @include "{ROOT}/config/examples/circuits/{name}.conf" }};',
        )
    )
    rows = sweepctl("plot", "-c", tmp_path / "a.conf", "--csv").stdout.split()[1:]
    hz, level, degrees = np.array([row.split(",") for row in rows], float).T
    s = 1j * np.tan(np.pi * hz / RATE) / np.tan(np.pi * 1000 / RATE)
    assert peak(10 ** (level / 20) * np.exp(1j * np.radians(degrees)) - response(s)) < -70


def test_its_params_are_ordinary_and_an_edit_crossfades(pipewire, sweepd):
    top = "watch = false; presets = { p = { main = { mine = { r = 0.9; }; }; }; };"
    daemon = sweepd(chain(SVF, top=top))
    daemon.osc("/norm/main/mine/r", "f", 0)
    wait_for(lambda: daemon.get("/main/mine/r") == pytest.approx(0.01))
    daemon.ctl("preset", "load", "p")
    assert daemon.http("/main/mine/r?VALUE").json == {"VALUE": [0.9]}
    pipewire.play(tone(200, 60), "sweepd.main")

    def check(recorder):
        for output in "bp", "lp":
            daemon.reload(chain(SVF.replace('out = "lp"', f'out = "{output}"'), top=top))
            recorder.wait(0.15)
        assert click(recorder.samples, 200) < -66

    listen(pipewire, "speakers", check)
    assert daemon.get("/main/mine/r") == pytest.approx(0.9)


def test_status_says_when_a_loop_is_held_stable(pipewire, sweepd):
    daemon = sweepd(circuit('out = "in + k*out";', "params = { k = { value = 0.5; max = 2; }; };"))
    pipewire.play(tone(200, 60, -80), "sweepd.main")
    daemon.set("/main/c/k", 1.5)
    wait_for(lambda: "main/c is held stable" in daemon.ctl("status").stdout)
