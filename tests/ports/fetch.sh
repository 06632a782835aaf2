#!/bin/sh
# usage: fetch.sh mesa|cmocka FOLDER
# Unpacks Mesa from Debian's backports, or cmocka's source, into FOLDER. apt runs on lists of its own, from the
# mirror that the system uses, so nothing of the system changes.
set -eu
what=$1
folder=$2
suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror=$(apt-get update --print-uris | sed -n "s|^'\(.*\)/dists/$suite/InRelease'.*|\1|p" | head -n 1)
[ -n "$mirror" ] || { echo "apt has no source for $suite" >&2; exit 1; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/lists/partial" "$work/archives/partial" "$work/unpacked" "$(dirname "$folder")"

private_apt() {
    apt-get -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts=- -o Dir::State::Lists="$work/lists" \
        -o Dir::Cache="$work" -o Dir::Cache::Archives="$work/archives" -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" -o Acquire::Retries=3 "$@"
}

if [ "$what" = mesa ]; then
    printf 'deb %s %s main\n' "$mirror" "$suite" "$mirror" "$suite-backports" >"$work/sources.list"
    private_apt update --error-on=any
    # This also fetches whatever they need that the system lacks, or has too old.
    private_apt install --download-only --reinstall --no-install-recommends -t "$suite-backports" libegl-mesa0 mesa-vulkan-drivers
    for package in "$work"/archives/*.deb; do
        dpkg-deb -x "$package" "$work/unpacked"
    done
else
    echo "deb-src $mirror $suite main" >"$work/sources.list"
    private_apt update --error-on=any
    (cd "$work/archives/partial" && private_apt source --download-only cmocka)
    tar -xf "$work"/archives/partial/cmocka_*.orig.tar.?z -C "$work/unpacked" --strip-components=1
fi
mv "$work/unpacked" "$folder"
