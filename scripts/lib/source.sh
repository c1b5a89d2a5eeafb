# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Debian's kernel packages and source, for scripts/kernel.

# Backports drop old point releases, so all packages of the newest one are fetched together.
download() {
	local version release

	rm -rf "$debs"
	apt_open "$debs/apt" trixie-backports amd64
	version=$(apt-cache show --no-all-versions "linux-source-$series" | sed -n 's/^Version: //p')
	release=$(apt-cache search --names-only "^linux-modules-${version%%-*}\\+[^-]*-amd64\$")
	release=${release%% *}
	release=${release#linux-modules-}
	[ -n "$release" ] || die "Debian 13's backports have no complete Linux $series"
	cd "$debs" || exit
	apt-get download "linux-source-$series=$version" \
		linux-{base,headers,binary-unsigned,modules}-"$release=$version"
	echo "$version" >version
	echo "$release" >release
	rm -rf apt
}

unpack_source() {
	rm -rf "$source"
	mkdir -p "$source"
	# Graphics register headers are a third of the tree.
	dpkg --fsys-tarfile "$debs"/linux-source-*.deb |
		tar -xO "./usr/src/linux-source-$series.tar.xz" | xz -d -T0 |
		tar -x -C "$source" --strip-components=1 --no-same-owner \
			--exclude='*/drivers/gpu/drm/amd/include' --exclude='*/arch/*/boot/dts'
}

# use_series SERIES: sets $debs, $source, and $base, the folder for the kernels of that source.
use_series() {
	series=$1
	debs=$cache/debs-$series
	cached "$debs" "the kernel packages" step "$debs.log" "downloading Linux $series" download
	base=$cache/linux-$(tr -c '[:alnum:].\n' - <"$debs/version")
	source=$base/source
	cached "$source" "the kernel source" step "$source.log" "unpacking the kernel source" unpack_source
}
