# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Fetches from Debian's archive.

# bootstrap DIR OPTION...: makes a Debian 13 in DIR, with more options for mmdebstrap. Needs root.
bootstrap() {
	local host_apt

	# Reach the mirror as the host does: through its proxy, and with its rules for snapshot dates.
	host_apt=$(apt-config dump Acquire::Check-Valid-Until Acquire::Check-Date Acquire::http::Proxy)
	mmdebstrap --mode=root --variant=apt --architectures=amd64 --dpkgopt=force-unsafe-io \
		--aptopt="$host_apt"'Acquire::Retries "3";' --aptopt='APT::Sandbox::User "root"' \
		"${@:2}" trixie "$1"
}

# apt_open DIR SUITE[,SUITE...] ARCH...: inside the toolchain root, fetches the lists of each SUITE
# into DIR, for later apt commands that download single packages.
apt_open() {
	local dir=$1 suites=$2 suite mirror
	shift 2

	mirror=$(grep -m 1 -oE '[a-z+]+://[^ ]+' /etc/apt/sources.list)
	mkdir -p "$dir/lists/partial"
	for suite in ${suites//,/ }; do
		printf 'deb [arch=%s signed-by=%s] %s %s main\n' "$(IFS=,; echo "$*")" \
			/usr/share/keyrings/debian-archive-keyring.gpg "$mirror" "$suite"
	done >"$dir/sources.list"
	cat >"$dir/apt.conf" <<-END
		Dir::Etc::SourceList "$dir/sources.list";
		Dir::Etc::SourceParts "/dev/null";
		Dir::State::Lists "$dir/lists";
		Dir::State::Status "/dev/null";
		Dir::Cache "$dir";
		APT::Architecture "$1";
		APT::Architectures "$1,i386";
		APT::Sandbox::User "root";
		Acquire::Languages "none";
		Acquire::Retries "3";
	END
	export APT_CONFIG=$dir/apt.conf
	apt-get update --error-on=any
}
