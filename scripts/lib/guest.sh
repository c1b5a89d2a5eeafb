# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For scripts that run in the guest. They write to the current directory.

set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

show() {
	echo "# $*"
	"$@"
}

# node NAME: prints the device file of a node.
node() {
	local file

	file=$(grep -lsxF "$1" /sys/class/video4linux/*/name) || die "there is no node called $1"
	echo "/dev/$(basename "${file%/name}")"
}

# comply DEVICE REPORT [-d|-m|-u [OPTION...]]: v4l2-compliance must find no failure, and give no
# warning. The default is -d -s. A warning with the text in $tolerated does not count.
#
# Frames would drop while it waits for the host's files. So those that it reads are cached first, and
# the report is written afterwards.
comply() {
	local status=0 warnings=0 options=(-d "$1" -s)

	[ $# -eq 2 ] || options=("$3" "$1" "${@:4}")
	echo "# v4l2-compliance ${options[*]}"
	LD_TRACE_LOADED_OBJECTS=1 v4l2-compliance | grep -o '/[^ ]*' | while read -r library; do
		cat "$library" /usr/bin/v4l2-compliance >/dev/null
	done
	v4l2-compliance --no-progress "${options[@]}" >/tmp/report 2>&1 || status=$?
	cp /tmp/report "$2"
	[ -z "${tolerated:-}" ] || warnings=$(grep -cF "$tolerated" "$2") || true
	if [ "$status" -ne 0 ] ||
		! grep -E '^(Grand )?Total for ' "$2" | tail -n 1 | grep ", Failed: 0, Warnings: $warnings\$"; then
		cat "$2"
		die "$1 is not compliant" "The lines with 'fail' or 'warn' above say why."
	fi
}

# snapshot DEVICE FILE
snapshot() {
	show ffmpeg -nostdin -loglevel error -f v4l2 -i "$1" -frames:v 1 "$2"
	[ -s "$2" ] || die "FFmpeg saved no frame"
}
