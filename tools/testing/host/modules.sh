#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Properties of the built modules.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

module() {
	echo "build/$1"/guest/lib/modules/*/updates/"$2.ko"
}

# independent KERNEL MODULE OTHER...: loading MODULE loads none of OTHER.
independent() {
	local kernel=$1 name=$2 other tree
	shift 2

	scripts/build "$kernel"
	modinfo -F depends "$(module "$kernel" "$name")"
	tree=$(dirname "$(dirname "$(module "$kernel" "$name")")")
	grep "/$name.ko:" "$tree/modules.dep" >"$tmp/depends"
	for other; do
		grep -q "/$other.ko:" "$tree/modules.dep" || die "$other is not a module, so nothing can need it"
		if grep -F "/$other.ko" "$tmp/depends"; then
			die "$name needs $other" "Only generic or inline Rust code may name that module's symbols."
		fi
	done
}

# Prints the x86-64 functions whose pushes and stack adjustments come to more than 2 KiB.
large_frames() {
	objdump -d -C --no-show-raw-insn "$@" | perl -ne '
		sub report { print "$file: $size bytes in $name\n" if $size > 2048; $size = 0 }
		if (/^(\S+): +file format/) { report(); $file = $1 }
		elsif (/^[0-9a-f]+ <(.*)>:$/) { report(); $name = $1; $prologue = 1; $functions++ }
		elsif (/\tpush /) { $size += 8 if $prologue }
		elsif (/\tsub +\$0x([0-9a-f]{1,8}),%rsp/) {
			# Later adjustments make room for arguments, and do not add up.
			$size += hex $1 if $prologue || hex $1 > 2048;
			$prologue = 0;
		}
		END { report(); $functions or die "no functions found\n" }'
}

stack_frames() {
	scripts/build "$1"
	large_frames "build/$1"/guest/lib/modules/*/updates/*.ko >"$tmp/large"
	cat "$tmp/large"
	[ ! -s "$tmp/large" ]
}

large_frame_is_seen() {
	cat >"$tmp/frames.rs" <<-END
		use std::hint::black_box;
		#[no_mangle] pub fn small() { black_box(&mut [0u8; 1900]); }
		#[no_mangle] pub fn large() { black_box(&mut [0u8; 2100]); }
		#[no_mangle] pub fn probed() { black_box(&mut [0u8; 100_000]); }
	END
	rustc -O --crate-type lib --emit=obj -o "$tmp/frames.o" "$tmp/frames.rs"
	diff <(large_frames "$tmp/frames.o" | sed 's/.* //' | sort) <(printf '%s\n' large probed)
}

# The linker cannot see a layout, so builds that may differ in one must differ in their symbols.
symbols_follow_configuration() {
	local kernel

	for kernel in stock debug; do
		scripts/build $kernel
		grep -oE 'Cs[0-9A-Za-z]+_4v4l2' "build/$kernel/Module.symvers" | sort -u >"$tmp/$kernel"
	done
	[ -z "$(comm -12 "$tmp/stock" "$tmp/debug")" ]
}

job host/modules 10 stock debug
optional=(v4l2-mem2mem videobuf2-dma-contig videobuf2-dma-sg)
for kernel in stock debug; do
	check "host/modules/core-depends-$kernel" independent $kernel rust_v4l2 "${optional[@]}" \
		videobuf2-vmalloc
	check "host/modules/capture-depends-$kernel" independent $kernel rust_v4l2_capture "${optional[@]}"
	check "host/modules/S9-stack-frames-$kernel" stack_frames $kernel
done
check host/modules/S9-large-frame-is-seen large_frame_is_seen
check host/modules/symbols-follow-configuration symbols_follow_configuration
