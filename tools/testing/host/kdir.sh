#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# "make KDIR=..." builds in an ordinary kernel tree, and explains an unfit one.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

listing() {
	find "$@" -type f -printf '%p %T@\n' | sort
}

ordinary_tree() {
	local kdir sources built

	kdir=$(scripts/kernel debug)/build
	copy_checkout
	sources=$(listing .)
	make -j"$(nproc)" KDIR="$kdir" MODULES=rust_v4l2_capture
	built=$(listing build)
	grep -F /rust_v4l2.ko <<<"$built"
	grep -F /rust_v4l2_capture.ko <<<"$built"

	make KDIR="$kdir" MODULES=rust_v4l2_capture
	diff <(echo "$built") <(listing build)

	make KDIR="$kdir" MODULES=rust_v4l2_capture INSTALL_MOD_PATH="$tmp/root" modules_install
	diff <(find "$tmp/root" -name '*.ko' -printf '%f\n' | sort) <(printf 'rust_v4l2%s.ko\n' '' _capture)

	make KDIR="$kdir" clean
	diff <(echo "$sources") <(listing .)
}

# Makes $tmp/kdir look like the stock kernel's tree, with its configuration edited by sed.
imitate() {
	local real

	real=$(scripts/kernel stock)/build
	mkdir -p "$tmp/kdir/include/config"
	ln -s "$real"/{Makefile,Module.symvers,rust} "$tmp/kdir/"
	cp "$real/include/config/kernel.release" "$tmp/kdir/include/config/"
	sed "$1" "$real/include/config/auto.conf" >"$tmp/kdir/include/config/auto.conf"
}

# refused SED-SCRIPT CAUSE REMEDY
refused() {
	imitate "$1"
	fails make KDIR="$tmp/kdir"
	said "$2" "$3"
}

no_metadata() {
	imitate ''
	scripts/check-kdir "$tmp/kdir"
	rm "$tmp/kdir/rust"
	fails make KDIR="$tmp/kdir"
	said 'has no Rust metadata' modules_prepare
}

no_tree() {
	fails make KDIR="$tmp/absent"
	said 'there is no kernel build tree' 'KDIR='
}

# Only the drivers' Kbuild file is read here, and it is given a need that no kernel meets.
skipped_driver() {
	copy_checkout
	echo 'obj-y += drivers/' >Kbuild
	sed -i 's/__pci_register_driver/absent_symbol/' rust/Kbuild.needs
	export RUST_V4L2_CHECKOUT=$PWD MODULES=rust_edu
	kbuild "$(scripts/kernel stock)" build/plain | grep 'SKIP .*rust_edu.o: the kernel lacks pci'
	fails scripts/build stock
	said '*** edu/rust_edu.o: the kernel lacks pci'
}

# A checkout with a space in its path builds only if nothing in the build falls back to that path.
second_name() {
	local name

	name=$(RUST_V4L2_CHECKOUT=/run/checkout kbuild "$(scripts/kernel stock)" "$tmp" \
		--eval "name: ; @bash -c 'pwd -P'" name)
	[ "$name" = /run/checkout ]
}

job host/kdir/build 35
check host/kdir/ordinary-tree ordinary_tree
job host/kdir/messages 6
check host/kdir/second-name second_name
check host/kdir/skipped-driver skipped_driver
check host/kdir/no-tree no_tree
check host/kdir/no-rust refused /^CONFIG_RUST=/d 'has no Rust support' rustavailable
check host/kdir/no-v4l2 refused /^CONFIG_VIDEO_DEV=/d 'has no V4L2' CONFIG_MEDIA_SUPPORT
check host/kdir/no-videobuf2 refused /^CONFIG_VIDEOBUF2_V4L2=/d 'has no videobuf2' VIM2M
check host/kdir/other-rustc refused 's/=rustc 1\./=rustc 0./' 'another rustc' 'RUSTC='
check host/kdir/no-metadata no_metadata
