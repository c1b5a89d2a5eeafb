# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Paths, messages and the cache protocol that all scripts share.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
# shellcheck disable=SC2034 # For the scripts that source this file.
cache=$(realpath -m -- "${XDG_CACHE_HOME:-$HOME/.cache}/rust-v4l2")

# What every guest's kernel is told. An emulated CPU is slow, and a busy host makes its clocks jump.
# shellcheck disable=SC2034
guest_options='loglevel=5 panic=-1 mitigations=off nokaslr no_timer_check tsc=reliable cryptomgr.notests'

# Prints the option that tells a guest the rate of the host's TSC, which QEMU passes through. A guest
# that the host stalls while it measures the rate can be wrong many times over. On x86, BogoMIPS is
# twice the rate in MHz.
tsc_option() {
	awk '$1 == "bogomips" { printf "tsc_early_khz=%d", $3 * 500; exit }' /proc/cpuinfo
}

say() {
	printf 'rust-v4l2: %s\n' "$*" >&2
}

# die CAUSE [REMEDY...]
die() {
	say "error: $1"
	shift
	[ $# -eq 0 ] || printf '  %s\n' "$@" >&2
	exit 1
}

# Prints a short hash of standard input.
digest() {
	sha256sum | cut -c1-12
}

check_kernel() {
	[[ $1 =~ ^(stock|debug|next|arm64|in-tree|built-in)$ ]] ||
		die "unknown kernel '$1'" "Choose stock, debug, next, arm64, in-tree or built-in."
}

# Prints something that changes whenever a file does that the modules are built from.
source_state() {
	(cd "$top" && find Kbuild Kconfig Makefile rust samples drivers scripts/kbuild tools/testing/modules \
		-type f -printf '%p %C@\n')
}

# Restarts the calling script, given with its arguments, in the toolchain environment.
need_env() {
	[ -n "${RUST_V4L2_ROOT:-}" ] || exec "$top/scripts/env" -- "$@"
}

# lock FILE WHAT: takes a lock that lasts as long as the calling shell and its children.
lock() {
	local fd

	mkdir -p "$(dirname "$1")"
	exec {fd}>"$1"
	flock -n "$fd" && return
	say "waiting for another run that is working on $2"
	flock "$fd"
}

# step LOG TITLE CMD...: runs a long command, with progress, and shows its output if it fails.
step() {
	local log=$1 title=$2 start=$SECONDS ticker status
	shift 2

	say "$title"
	(
		while sleep 1 && kill -0 $$; do
			(((SECONDS - start) % 20)) ||
				printf '  %4d s  %.70s\n' $((SECONDS - start)) "$(tail -n 1 "$log")" >&3
		done
	) 3>&2 >/dev/null 2>&1 &
	ticker=$!
	# Not `CMD || ...`, which would turn off errexit inside a shell function.
	set +e
	(
		set -e
		"$@"
	) >"$log" 2>&1 </dev/null
	status=$?
	set -e
	kill "$ticker" 2>/dev/null || true
	[ "$status" -ne 0 ] || return 0
	tail -n 30 "$log" >&2
	die "failed: $title" "The whole log is $log." "Mend the cause and run the command again."
}

# cached DIR WHAT CMD...: runs CMD to fill DIR, unless an earlier run completed it.
#
# Kernel trees record their own path, so DIR is filled in place and a stamp marks it complete.
cached() {
	local dir=$1 what=$2
	shift 2

	[ ! -e "$dir/.complete" ] || return 0
	(
		lock "$dir.lock" "$what"
		[ ! -e "$dir/.complete" ] || exit 0
		"$@"
		touch "$dir/.complete"
	)
}

# kbuild KERNEL OUT [ARG...]: builds all modules into OUT, for a directory from scripts/kernel.
kbuild() {
	local kernel=$1 out=$2 args
	shift 2

	mapfile -t args <"$kernel/make-args"
	# Debugging data takes time to make, and guests do not get it.
	[ -n "${V4L2_DEBUG_INFO:-}" ] || args+=(CONFIG_DEBUG_INFO=)
	# Debian's kernel comes without vmlinux, which BTF for modules would need.
	# With $PWD, shells would go on calling the checkout by a name that Kbuild may not bear.
	env -u PWD make --no-print-directory -C "$RUST_V4L2_CHECKOUT" -j"$(nproc)" KDIR="$kernel/build" \
		MO="$out" "${args[@]}" V4L2_TEST_MODULES=y CONFIG_DEBUG_INFO_BTF_MODULES= \
		objtool="$RUST_V4L2_CHECKOUT/scripts/lib/objtool" "$@"
}

# build_driver KERNEL DIR: builds an outside driver into DIR/build/KERNEL, after scripts/build.
build_driver() (
	kernel=$("$top/scripts/kernel" "$1")
	lock "$top/build/$1.lock" "build/$1"
	kbuild "$kernel" "build/$1" -C "$2" MODULES= V4L2_DIR="$RUST_V4L2_CHECKOUT" \
		V4L2_BUILT="$RUST_V4L2_CHECKOUT/build/$1" >&2
)

# has_headers FILE: succeeds if FILE is a stream as `v4l2-ctl --stream-to-hdr` writes it.
has_headers() {
	printf rdhV | cmp -sn 4 - "$1"
}

# Prints "CRATE MODULE USED-CRATE..." for each crate of rust/, after those that it uses.
crates() {
	sed -En 's/^[$][(]call v4l2-crate,(.*)[)]$/\1/p' "$top/rust/Kbuild" | tr , ' '
}

# Prints the modules of all crates, as MODULES takes them.
crate_modules() {
	crates | cut -d' ' -f2 | uniq | xargs
}

# document_crates DIR RUSTDOC-OPTION...: writes the API reference of each crate into DIR.
document_crates() {
	local crate used

	MODULES=$(crate_modules) "$top/scripts/build" stock
	while read -r crate _ used; do
		read -ra used <<<"$used"
		"$top/scripts/lib/rustc-driver" rustdoc --crate-name "$crate" --output "$@" \
			"${used[@]/#/--extern=}" "$top/rust/$crate/$crate.rs"
	done < <(crates)
}

# copy_modules OUT DIR: copies the modules that Kbuild has made in OUT, without debugging data.
copy_modules() {
	local object

	while read -r object; do
		llvm-strip --strip-debug -o "$2/$(basename "$object" .o).ko" "$1/${object%.o}.ko"
	done <"$1/modules.order"
}
