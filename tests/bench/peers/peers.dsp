// The benchmark's workloads in Faust's standard library. Sliders keep the settings from being folded
// into constants, as a live effect's could not be.
import("stdfaust.lib");

live(id, value) = hslider("setting%id", value, -20000, 20000, 0.001);
sweep = os.osc(live(1, 0.5));

band(i) = fi.peak_eq_cq(hslider("gain%i", 3 - 6 * (i % 2), -20, 20, 0.1),
                        hslider("freq%i", 31.25 * 2 ^ i, 5, 20000, 0.1), live(2, 1.4));
eq = par(channel, 2, seq(i, 10, band(i)));
svf = par(channel, 2, fi.svf.lp(live(3, 1000) * 2 ^ (2 * sweep), live(4, 4)));
ladder = par(channel, 2, ve.moogLadder(live(5, 0.55) + 0.2 * sweep, live(6, 12)));
phaser = pf.phaser2_stereo(3, live(7, 1000), live(8, 200), live(9, 1.5), live(10, 3200), live(11, 0.5), live(12, 1), live(13, 0.6), 0);
flanger = pf.flanger_stereo(2048, delay, delay, live(14, 1), live(15, 0.6), 0)
    with { delay = live(16, 120) + live(17, 72) * sweep; };
