"""A chain's volume slider, as a mixer moves it. wpctl's scale is the cube root of the gain."""
import numpy as np
import pytest

from harness import amplitude, chain, click, db, difference, noise, peak, render, tone, wait_for
from test_audio import listen

FUZZ = 'fuzz = { type = "drive"; drive = 36; };'
KINDS = [("sink", "sweepd.main", "speakers"), ("source", "microphone", "sweepd.main")]


def start(pipewire, sweepd, kind="sink", effects="", settings=""):
    daemon = sweepd(chain(effects, f'node = "{kind}"; {settings}'))
    back = ("sweepd.main.out", "speakers") if kind == "sink" else ("sweepd.main.in", "microphone")
    pipewire.wait_for_link(*back)
    return daemon


def assert_level(pipewire, target, level):
    def check(recorder):
        assert amplitude(recorder.wait(0.2), 200) == pytest.approx(level, abs=0.02)

    listen(pipewire, target, check)


def shown(pipewire):
    return pipewire.run("wpctl", "get-volume", pipewire.wait_for_node("sweepd.main")["id"]).strip()


@pytest.mark.parametrize("kind, feed, hear", KINDS)
def test_half_volume_is_18_db_down_after_a_fuzz(pipewire, sweepd, tmp_path, kind, feed, hear):
    daemon = start(pipewire, sweepd, kind, FUZZ)
    full = amplitude(render(tmp_path, chain(FUZZ), tone(200, 0.4))[9600:], 200)
    pipewire.play(tone(200, 60), feed)
    assert_level(pipewire, hear, full)
    pipewire.wpctl("set-volume", "sweepd.main", 0.5)
    assert_level(pipewire, hear, full + db(0.5**3))
    assert shown(pipewire) == "Volume: 0.50"
    assert daemon.chain_status()["volume"] == pytest.approx(db(0.5**3), abs=0.01)


@pytest.mark.parametrize("kind, feed, hear", KINDS)
def test_the_slider_and_mute_glide(pipewire, sweepd, kind, feed, hear):
    # Many controls widen the moment in which an old converter would apply the volume itself.
    start(pipewire, sweepd, kind, "".join(f'g{i} = {{ type = "gain"; }};' for i in range(100)))
    pipewire.play(tone(200, 90), feed)

    def check(recorder):
        for value in np.random.default_rng(1).uniform(0.1, 1, 20):
            pipewire.wpctl("set-volume", "sweepd.main", round(value, 2))
        pipewire.wpctl("set-mute", "sweepd.main", 1)
        silent = peak(recorder.wait(0.3)[-2400:])
        pipewire.wpctl("set-mute", "sweepd.main", 0)
        pipewire.wpctl("set-volume", "sweepd.main", 1)
        assert amplitude(recorder.wait(0.3)[-4800:], 200) == pytest.approx(-6, abs=0.01)
        assert silent < -200 and click(recorder.samples, 200) < -66

    listen(pipewire, hear, check)


def test_a_volume_set_before_the_first_play_holds_from_its_first_frame(pipewire, sweepd):
    start(pipewire, sweepd)
    wave = np.pad(noise(0.2), ((2400, 4800), (0, 0)))
    for volume in 0.5, 0.2:
        pipewire.wpctl("set-volume", "sweepd.main", volume)

        def take():
            with pipewire.record("speakers") as recorder:
                pipewire.play(wave, "sweepd.main").wait()
                recorder.wait(0.1)
            assert difference(recorder.samples, wave * volume**3) < -120

        pipewire.repeat_on_overrun(take)


def test_each_channel_has_its_own_volume_and_none_passes_the_ceiling(pipewire, sweepd):
    start(pipewire, sweepd, settings="ceiling = -3;")
    pipewire.play(tone(200, 60), "sweepd.main")
    props = "{ volume = 0.5 channelVolumes = [ 0.5, 8.0 ] }"
    pipewire.run("pw-cli", "set-param", pipewire.node("sweepd.main")["id"], "Props", props)

    def check(recorder):
        left, right = recorder.wait(0.2).T
        assert peak(left) == pytest.approx(-6 + db(0.25), abs=0.01)
        assert -3.01 < peak(right) <= -3

    listen(pipewire, "speakers", check)


@pytest.mark.parametrize("restarted", ["sweepd", "PipeWire"])
def test_mute_and_volume_outlive_a_restart(pipewire, sweepd, restarted):
    daemon = start(pipewire, sweepd, effects='g = { type = "gain"; };')
    pipewire.wpctl("set-volume", "sweepd.main", 0.5)
    pipewire.wpctl("set-mute", "sweepd.main", 1)
    daemon.set("/main/g/level", -3)  # which sends the node's Props again

    def saved():
        files = (pipewire.dir / "state/wireplumber").glob("*stream*")
        lines = [line for file in files for line in file.read_text().splitlines()]
        return any("sweepd.main" in line and "true" in line for line in lines)

    wait_for(saved, "WirePlumber to save the mute")
    subject = daemon if restarted == "sweepd" else pipewire
    subject.stop()
    subject.start()
    wait_for(lambda: shown(pipewire) == "Volume: 0.50 [MUTED]")
    assert "main is muted" in daemon.problems()
    pipewire.play(tone(200, 60), "sweepd.main")
    with pipewire.record("speakers") as recorder:
        assert peak(recorder.wait(0.3)) < -200
    pipewire.wpctl("set-mute", "sweepd.main", 0)
    assert_level(pipewire, "speakers", -9 + db(0.5**3))
