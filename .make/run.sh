#!/usr/bin/env bash
# Usage: run.sh BUILD [ARGUMENT...]
# Starts the daemon on the user's PipeWire, or else on a private one with something to play.
set -euo pipefail

build=$(realpath --relative-base=. "$1")
shift
config=config/sweepd.conf
scratch=$(mktemp -d /tmp/sweepd-run.XXXXXX)
jobs=()

finish() {
    trap '' INT TERM HUP
    # The last started first, so that the daemon fades out while PipeWire still runs.
    for ((i = ${#jobs[@]} - 1; i >= 0; i--)); do
        kill "${jobs[i]}" 2>/dev/null || true
        wait "${jobs[i]}" 2>/dev/null || true
    done
    rm -rf "$scratch"
}
trap finish EXIT
trap 'exit 0' INT TERM HUP

# In a session of its own, so that Ctrl-C reaches only this script.
start() {
    setsid setpriv --pdeathsig TERM "$@" &
    jobs+=($!)
}

await() {
    until "$@" >/dev/null 2>&1; do
        kill -0 "${jobs[-1]}" 2>/dev/null || exit 1
        sleep 0.05
    done
}

has_ports() { pw-link --input | grep -q '^sweepd\.'; }

if timeout 5 pw-cli info 0 >/dev/null 2>&1; then
    start "$build/sweepd" -c "$config" --state-dir "$scratch/state" "$@"
    await has_ports
    listen='Pick "sweepd" as the output of any program, or: pw-play --target sweepd.main FILE'
else
    echo "No PipeWire is running, so this starts a private one. It has no sound card."
    start "$(dirname "$0")/private-pipewire.sh" "$scratch"
    await test -e "$scratch/env"
    mapfile -t settings <"$scratch/env"
    export "${settings[@]}"
    start "$build/sweepd" -c "$config" --state-dir "$scratch/state" "$@"
    await has_ports
    sox -n -r 48000 -c 2 "$scratch/chord.wav" synth 20 saw 110 saw 165 gain -15 fade t 0.05 20 0.05
    # shellcheck disable=SC2016 # the inner shell expands them
    start bash -c 'trap "kill \$!; wait; exit" TERM
        while :; do pw-play --target sweepd.main "$1" & wait $! || sleep 1; done' play "$scratch/chord.wav"
    listen="A chord is playing through it. To record that:
  PIPEWIRE_REMOTE=$PIPEWIRE_REMOTE pw-record -P '{ stream.capture.sink=true }' --target speakers out.wav"
fi

cat <<END

sweepd is running. $listen

Try these in another terminal, or open the panel at the address above:
  $build/sweepctl status
  $build/sweepctl set /main/tone/cutoff 400 2000
  $build/sweepctl preset load jet
  oscsend localhost 9900 /main/swirl/rate f 3
Edit $config and save it: the change fades in. Ctrl-C stops everything.

END
wait -n
