"""A MIDI controller in the box. It is a virtual card, whose raw device is the far end of a port of
the ALSA sequencer."""

DEVICE = "/dev/snd/midiC7D0"

# Writes a byte every so many nanoseconds, by clock_nanosleep() to absolute times.
METRONOME = """
my ($byte, $count, $period) = @ARGV;
my $now = pack "qq", 0, 0;
syscall 228, 1, $now;
my ($seconds, $nanoseconds) = unpack "qq", $now;
for my $tick (1 .. $count) {
    my $due = $nanoseconds + $tick * $period;
    my $time = pack "qq", $seconds + int($due / 1e9), $due % 1000000000;
    syscall 230, 1, 1, $time, 0;
    syswrite STDOUT, chr $byte;
}
"""


class Controller:
    def __init__(self, box):
        self.box = box
        box.sh("modprobe snd-virmidi index=7 midi_devs=1")

    def send(self, *data):
        self.box.sh(f"cat >{DEVICE}", bytes(data))

    def repeat_command(self, byte, count, seconds):
        """A shell command that sends one byte again and again, so many seconds apart."""
        self.box.write("/run/metronome", METRONOME)
        return f"chrt --fifo 60 perl /run/metronome {byte} {count} {round(seconds * 1e9)} >{DEVICE}"

    def listen(self):
        """Forgets what it has received."""
        self.box.sh("systemctl stop listener; rm -f /run/received", check=False)
        self.box.sh(f"systemd-run --unit listener --collect sh -c 'cat <{DEVICE} >/run/received'")
        # The card keeps nothing until the first read.
        reading = "grep -s '^0 0x0 ' /proc/$(pidof -s cat)/syscall"
        self.box.wait(lambda: self.box.sh(reading, check=False), "the listener")

    def received(self):
        """The control changes since listen(), as (status, number, value). A status may run on."""
        messages, status, data = [], 0, []
        for byte in map(int, self.box.sh("od -An -v -tu1 /run/received").split()):
            status, data = (byte, []) if byte >= 0x80 else (status, data + [byte])
            if len(data) == 2:
                messages.append((status, *data))
                data = []
        return [each for each in messages if each[0] >> 4 == 0xB]
