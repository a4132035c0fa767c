#!/bin/sh
# Runs WirePlumber for sweepd-wireplumber.service. Left to itself, it starts Bluetooth only while
# its user is logged in at a seat, and this user never is.
set -eu

# 0.4 has no profiles, and reads one folder of a user's settings. It gets a new one, with links to
# the files in the real one and one file more.
without_logind() {
    folder=$XDG_RUNTIME_DIR/config/wireplumber
    rm -rf "$folder"
    mkdir -p "$folder/bluetooth.lua.d"
    echo 'bluez_monitor.properties["with-logind"] = false' >"$folder/bluetooth.lua.d/89-no-seat.lua"
    # One file that cannot be linked must not cost the box its sound.
    [ ! -d "$XDG_CONFIG_HOME/wireplumber" ] ||
        cp -RLsf "$XDG_CONFIG_HOME/wireplumber/." "$folder" || true
    XDG_CONFIG_HOME=$XDG_RUNTIME_DIR/config
}

# The first of these files replaces the others, and an old one lacks the profile.
has_profile() {
    for folder in "$XDG_CONFIG_HOME" /etc /usr/share; do
        [ ! -e "$folder/wireplumber/wireplumber.conf" ] || break
    done
    grep -qs "$1" "$folder/wireplumber/wireplumber.conf"
}

if /usr/bin/wireplumber --version | grep -q 'libwireplumber 0\.4\.'; then
    without_logind
elif has_profile main-systemwide; then
    set -- --profile main-systemwide
fi
exec /usr/bin/wireplumber "$@"
