#!/usr/bin/env bash
# Usage: need.sh GROUP...
# Installs the packages of these groups of packages.txt that are missing, and says so first.
set -euo pipefail

mapfile -t wanted < <(awk -v groups=" $* " \
    'NF && index(groups, " " $1 " ") { for (i = 2; i <= NF; i++) print $i }' \
    "$(dirname "$0")/packages.txt" | sort -u)

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This system has no apt. If a step fails, install its equivalents of these Debian packages:"
    echo "  ${wanted[*]}"
    exit 0
fi

present() {
    # Node often comes from elsewhere, with npm inside it, and then conflicts with Debian's.
    case $1 in
    nodejs) command -v node >/dev/null ;;
    npm) command -v npm >/dev/null ;;
    *:*) installed "$1" ;;
    *) installed "$1:$native" || installed "$1:all" ;;
    esac
}
installed() { [[ $packages == *$'\n'"$1 installed"$'\n'* ]]; }

native=$(dpkg --print-architecture)
packages=$'\n'$(dpkg-query -W -f '${Package}:${Architecture} ${db:Status-Status}\n')$'\n'
missing=()
for package in "${wanted[@]}"; do
    present "$package" || missing+=("$package")
done
((${#missing[@]})) || exit 0

as_root=()
if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
        echo "Packages are missing, and there is no sudo. As root, run:" >&2
        echo "  apt-get install ${missing[*]}" >&2
        exit 1
    fi
    as_root=(sudo)
fi

echo "Installing missing packages${as_root[*]:+ with sudo}: ${missing[*]}"
for package in "${missing[@]}"; do
    [[ $package != *:* ]] || "${as_root[@]}" dpkg --add-architecture "${package#*:}"
done
# One unreachable third-party source must not stop an install from the others.
"${as_root[@]}" apt-get -qq update || true
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -y -o DPkg::Lock::Timeout=300 install --no-install-recommends "${missing[@]}"
