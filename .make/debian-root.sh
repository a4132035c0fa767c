#!/usr/bin/env bash
# Usage: debian-root.sh [--online] SUITE DIR GROUPS [COMMAND...]
#
# Makes DIR a root of another Debian release, from this machine's own mirror, with the packages of
# those GROUPS of packages.txt. It is kept between runs. Then runs COMMAND in it, in this checkout,
# with no network but loopback unless --online. Whatever COMMAND starts or mounts ends with it.
set -euo pipefail

if ((EUID != 0)); then
    echo "Making and entering a Debian root needs root. Run it with sudo." >&2
    exit 1
fi
isolation=--net
if [[ $1 == --online ]]; then
    isolation=--ipc
    shift
fi
suite=$1 root=$(realpath -m "$2") groups=$3
shift 3
checkout=$(realpath "$(dirname "$0")/..")

mirror() {
    # shellcheck disable=SC2016 # apt expands it
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1
}

bootstrap() {
    rm -rf --one-file-system "$root"
    mkdir -p "$root"/etc/{apt/apt.conf.d,dpkg/dpkg.cfg.d}
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/throwaway"
    apt-config dump Acquire::http::Proxy Acquire::https::Proxy >"$root/etc/apt/apt.conf.d/proxy"
    echo "Making a Debian $suite root in $root"
    # With no mirror known, debootstrap takes Debian's own.
    # shellcheck disable=SC2046
    unshare --mount debootstrap --variant=minbase "$suite" "$root" $(mirror) >"$root.log" 2>&1 ||
        { tail -n 20 "$root.log" >&2; exit 1; }
    printf '#!/bin/sh\nexit 101\n' | install -m755 /dev/stdin "$root/usr/sbin/policy-rc.d"
    touch "$root/.complete"
}

# enter UNSHARE_FLAG COMMAND...
# A background shell leaves SIGINT ignored, and pw-record would then never stop.
enter() {
    local settings=(PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8)
    mapfile -t -O ${#settings[@]} settings < <(env | grep -E '^(SWEEPD_|CI=|TERM=|https?_proxy=)')
    # shellcheck disable=SC2016 # the inner shell expands them
    unshare --mount --pid --fork --kill-child "$1" bash -ec '
        root=$1 checkout=$2
        shift 2
        mount --bind "$root" "$root"
        mount -t proc proc "$root/proc"
        mount --rbind /dev "$root/dev"
        mount --rbind /sys "$root/sys"
        mkdir -p "$root/src" "$root/.outside"
        mount --bind "$checkout" "$root/src"
        ip link set lo up
        # Not chroot: the kernel refuses user namespaces there, and some tests make one.
        cd "$root"
        pivot_root . .outside
        cd /src
        /usr/bin/umount --lazy /.outside
        "$@"
        exit' enter "$root" "$checkout" /usr/bin/env -i --default-signal "${settings[@]}" "${@:2}"
}

[[ -e $root/.complete ]] || bootstrap
cp -L --remove-destination /etc/resolv.conf /etc/hosts "$root/etc/"
# shellcheck disable=SC2086 # a list of words
enter --ipc .make/need.sh $groups >"$root.log" 2>&1 || { tail -n 20 "$root.log" >&2; exit 1; }
(($# == 0)) || enter "$isolation" "$@"
