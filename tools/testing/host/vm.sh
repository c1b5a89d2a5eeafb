#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# scripts/vm reports what happened in the guest, and above all can fail.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

vm() {
	MODULES=test_warn scripts/vm --log "$tmp/kernel.log" "$@"
}

# shellcheck disable=SC2016
success() {
	local share="$tmp/a dir, it's odd" words=('two words' '$(reboot)' "it's" '' '*' $'new\nline' '\n"')

	mkdir "$share"
	vm --share "$share" -- sh -c '
		sleep 1000 &
		printf "%s\0" "$@" >words
		ls /sys/class/net >net
		nproc >cpus
		cat /sys/bus/pci/devices/*/device >pci
		modprobe -a vivid vim2m vicodec rust_v4l2 && ! touch "$0/written" 2>/dev/null &&
			head -c 300000 /dev/urandom | tee data && echo apart >/dev/stderr
	' "$top" "${words[@]}" >"$tmp/stdout" 2>"$tmp/stderr"
	cmp "$share/words" <(printf '%s\0' "${words[@]}")
	cmp "$share/data" "$tmp/stdout"
	grep -x apart "$tmp/stderr"
	[ "$(cat "$share/net")" = lo ]
	[ "$(cat "$share/cpus")" = 2 ]
	grep -x 0x11e8 "$share/pci"
}

failing_command() {
	fails vm -- sh -c 'echo the cause >&2; exit 42'
	[ "$status" -eq 42 ]
	said 'the cause' 'status 42'
}

warning() {
	fails vm --kernel "$1" -- modprobe test_warn
	[ "$status" -eq 125 ]
	said 'deliberate warning' 'the kernel reported a fault'
}

silenced_warning() {
	fails vm -- sh -c 'dmesg -n 1 && modprobe test_warn'
	[ "$status" -eq 125 ]
	said 'the kernel reported a fault'
}

panic() {
	fails vm -- sh -c 'echo c >/proc/sysrq-trigger'
	[ "$status" -eq 125 ]
	said 'Kernel panic' 'the kernel reported a fault'
}

early_fault() {
	V4L2_KERNEL_OPTIONS=rdinit=/bin/absent fails vm -- true
	[ "$status" -eq 125 ]
	said 'before the command started' 'Kernel panic' 'no driver had been loaded'
	if grep 'the kernel reported a fault' "$tmp/output"; then false; fi
}

hang() {
	fails vm --timeout 2 -- sleep 1000
	[ "$status" -eq 124 ]
	said 'timed out after 2 s'
}

bad_options() {
	fails scripts/vm --kernel other -- true
	said "unknown kernel 'other'"
	fails scripts/vm --timeout soon -- true
	said "bad time-out 'soon'"
	fails scripts/vm --share "$tmp/absent" -- true
	said 'no such directory'
	fails scripts/vm --share
	said 'needs a value'
	fails scripts/vm true
	said 'Put -- before the command'
}

job host/vm/commands 25 stock guest
check host/vm/success success
check host/vm/failing-command failing_command
check host/vm/hang hang
check host/vm/bad-options bad_options
job host/vm/faults 25 stock guest
check host/vm/warning-stock warning stock
check host/vm/silenced-warning silenced_warning
check host/vm/panic panic
check host/vm/fault-during-boot early_fault
job host/vm/debug 15 debug guest
check host/vm/warning-debug warning debug
