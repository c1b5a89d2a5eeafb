# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Kernels that are built from tinyconfig and the fragments in config/, for scripts/kernel.

# options FRAGMENT...: prints the options of the fragments. The last word on each one counts.
options() {
	(cd "$top/scripts/lib/config" && cat "${@/%/.config}") | tac |
		awk 'match($0, /^(# )?CONFIG_[A-Za-z0-9_]+/) && !seen[substr($0, 1 + 2 * /^#/, RLENGTH - 2 * /^#/)]++' |
		tac
}

configure() {
	local lost

	rm -f "$dir/configured"
	echo "$wanted" >"$dir/wanted"
	kmake tinyconfig
	(cd "$dir/build" && "$source/scripts/kconfig/merge_config.sh" -m .config "$dir/wanted")
	kmake olddefconfig
	lost=$(
		grep '^CONFIG_' "$dir/wanted" | grep -vxFf "$dir/build/.config"
		sed -n 's/^# \(CONFIG_.*\) is not set/^\1=/p' "$dir/wanted" | grep -f - "$dir/build/.config"
	) || true
	[ -z "$lost" ] || die "Kconfig overruled these options of scripts/lib/config/:" "$lost"
	mv "$dir/wanted" "$dir/configured"
}

# build_tiny MAKE-ARG...: builds a kernel with the options in $wanted, or goes on with that.
build_tiny() {
	mkdir -p "$dir/build"
	printf '%s\n' "$@" >"$dir/make-args"
	[ "$(cat "$dir/configured" 2>/dev/null)" = "$wanted" ] || configure
	if [[ $* == *ARCH=arm64* ]]; then
		kmake Image modules
		cp "$dir/build/arch/arm64/boot/Image" "$dir/vmlinuz"
	else
		kmake bzImage modules
		cp "$dir/build/arch/x86/boot/bzImage" "$dir/vmlinuz"
	fi
	kmake INSTALL_MOD_PATH="$dir" modules_install
}

# tiny NAME MINUTES MAKE-ARG...: sets $dir to a cached kernel with the options in $wanted.
tiny() {
	dir=$base/$1-$(echo "$compilers$wanted" | digest)
	cached "$dir" "the $1 kernel" step "$dir.log" \
		"building the $1 kernel (once, about $2 minutes on two cores)" build_tiny "${@:3}"
}

build_in_tree() {
	local pristine=$source source=$dir/source

	if [ ! -d "$source" ]; then
		rm -rf "$source.new"
		cp -al "$pristine" "$source.new"
		mv "$source.new" "$source"
	fi
	"$top/scripts/add-to-kernel" "$source"
	build_tiny LLVM=1
}

# Sets $dir to this checkout's own kernel, which has the project in its source tree.
in_tree() {
	local state

	dir=$base/in-tree-$(echo "$compilers$top" | digest)
	lock "$dir.lock" "the in-tree kernel"
	state=$({ echo "$wanted" && source_state; } | digest)
	[ "$state" != "$(cat "$dir/state" 2>/dev/null)" ] || return 0
	mkdir -p "$dir"
	rm -f "$dir/state"
	step "$dir.log" "building a kernel with the project in its tree" build_in_tree
	echo "$state" >"$dir/state"
}
