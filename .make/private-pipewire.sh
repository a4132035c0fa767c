#!/usr/bin/env bash
# Usage: private-pipewire.sh DIR
#
# Runs a PipeWire, a WirePlumber and a session bus that keep all their files in DIR and know of no
# real device. There are two null sinks, "speakers" (the default) and "headphones", and a null
# source, "microphone". DIR/env appears once PipeWire listens, with the NAME=VALUE lines that a
# client needs. It runs until it is signalled or PipeWire ends, and leaves no process behind.
set -euo pipefail

dir=$(realpath "$1")
config=$dir/config
rm -f "$dir/env" "$dir/pipewire-0" "$dir/bus"
mkdir -p "$dir/state" "$config"/wireplumber/{main.lua.d,bluetooth.lua.d,wireplumber.conf.d}

# An absolute PIPEWIRE_REMOTE keeps a client from falling back to a system-wide PipeWire.
settings=(
    "XDG_RUNTIME_DIR=$dir"
    "PIPEWIRE_RUNTIME_DIR=$dir"
    "PIPEWIRE_REMOTE=$dir/pipewire-0"
    "DBUS_SESSION_BUS_ADDRESS=unix:path=$dir/bus"
    "DBUS_SYSTEM_BUS_ADDRESS=unix:path=$dir/no-system-bus"
)
unset PIPEWIRE_CORE PIPEWIRE_DEBUG PIPEWIRE_CONFIG_DIR PIPEWIRE_CONFIG_NAME NOTIFY_SOCKET
export "${settings[@]}" XDG_CONFIG_HOME="$config" XDG_STATE_HOME="$dir/state"

null_device() {
    echo "{ factory = adapter args = { factory.name = support.null-audio-sink"
    echo "  node.name = $1 media.class = $2 priority.session = $3 priority.driver = $3"
    echo "  audio.position = [ FL FR ] session.suspend-timeout-seconds = 1 } }"
}

cat >"$config/private.conf" <<END
context.properties = {
    core.daemon = true
    core.name = pipewire-0
    support.dbus = false
    log.level = 3 # below this, PipeWire keeps quiet about overruns
    link.max-buffers = 16
    default.clock.rate = 48000
    default.clock.quantum = 1024
    default.clock.min-quantum = 32
    default.clock.max-quantum = 8192
}
context.spa-libs = {
    audio.convert.* = audioconvert/libspa-audioconvert
    support.* = support/libspa-support
}
context.modules = [
    { name = libpipewire-module-rt args = { nice.level = -11 } flags = [ ifexists nofail ] }
    { name = libpipewire-module-protocol-native }
    { name = libpipewire-module-profiler }
    { name = libpipewire-module-metadata }
    { name = libpipewire-module-spa-node-factory }
    { name = libpipewire-module-client-node }
    { name = libpipewire-module-access }
    { name = libpipewire-module-adapter }
    { name = libpipewire-module-link-factory }
    { name = libpipewire-module-session-manager }
]
context.objects = [
    { factory = spa-node-factory args = { factory.name = support.node.driver
      node.name = Dummy-Driver node.group = pipewire.dummy priority.driver = 1 } }
    $(null_device speakers Audio/Sink 2000)
    $(null_device headphones Audio/Sink 1000)
    $(null_device microphone Audio/Source/Virtual 2500)
]
END

# WirePlumber 0.4 reads the first two files, and later releases the third.
cat >"$config/wireplumber/main.lua.d/89-private.lua" <<END
alsa_monitor.enable = function() end
v4l2_monitor.enable = function() end
libcamera_monitor.enable = function() end
default_access.properties["enable-flatpak-portal"] = false
END
: >"$config/wireplumber/bluetooth.lua.d/90-enable-all.lua"
cat >"$config/wireplumber/wireplumber.conf.d/private.conf" <<END
wireplumber.profiles = { main = {
    hardware.audio = disabled
    hardware.bluetooth = disabled
    hardware.video-capture = disabled
} }
END

# A bus with no service folders can start nothing.
cat >"$config/bus.conf" <<END
<busconfig>
  <listen>unix:path=$dir/bus</listen>
  <policy context="default">
    <allow send_destination="*"/> <allow receive_sender="*"/> <allow own="*"/>
  </policy>
</busconfig>
END

start() {
    setpriv --pdeathsig KILL "$@" >>"$dir/$1.log" 2>&1 &
    echo $! >"$dir/$1.pid"
}

await_socket() {
    until [[ -S $dir/$1 ]]; do
        if ! kill -0 "$(<"$dir/$2.pid")" 2>/dev/null; then
            cat "$dir/$2.log" >&2
            exit 1
        fi
        sleep 0.01
    done
}

stop() {
    trap '' INT TERM HUP
    rm -f "$dir/env"
    local job
    for job in $(jobs -p); do
        kill "$job" 2>/dev/null || true
    done
    wait
}
trap stop EXIT
trap 'exit 0' INT TERM HUP

# Each chain takes ten of PipeWire's descriptors or more.
ulimit -Sn 65536 2>/dev/null || ulimit -Sn hard

start dbus-daemon --config-file="$config/bus.conf" --nofork
start pipewire -c "$config/private.conf"
await_socket bus dbus-daemon
await_socket pipewire-0 pipewire
start wireplumber
printf '%s\n' "${settings[@]}" >"$dir/env.new"
mv "$dir/env.new" "$dir/env"
wait "$(<"$dir/pipewire.pid")" 2>/dev/null
