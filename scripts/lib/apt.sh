# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Downloads single Debian packages from inside the toolchain root, with package lists of their own.

# apt_open DIR SUITE ARCH...: fetches the lists of SUITE into DIR, for later apt commands.
apt_open() {
	local dir=$1 suite=$2 mirror
	shift 2

	mirror=$(grep -m 1 -oE '[a-z+]+://[^ ]+' /etc/apt/sources.list)
	mkdir -p "$dir/lists/partial"
	printf 'deb [arch=%s signed-by=%s] %s %s main\n' "$(IFS=,; echo "$*")" \
		/usr/share/keyrings/debian-archive-keyring.gpg "$mirror" "$suite" >"$dir/sources.list"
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
