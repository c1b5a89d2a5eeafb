#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# scripts/add-to-kernel, on the few files of a kernel that it reads. The matrix builds the result.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

kernel_tree() {
	mkdir "$tmp/linux"
	(cd "$(scripts/kernel source)" &&
		cp --parents Makefile drivers/media/{Kconfig,Makefile,v4l2-core/v4l2-dev.c} "$tmp/linux")
}

listing() {
	find "$tmp/linux" -type f -printf '%p %T@ %i\n' | sort
}

twice() {
	local once folder=$tmp/linux/drivers/media/rust-v4l2

	kernel_tree
	copy_checkout
	touch rust/old.rs
	scripts/add-to-kernel "$tmp/linux"
	once=$(listing)
	scripts/add-to-kernel "$tmp/linux"
	diff <(echo "$once") <(listing)
	[ "$(cat "$folder"/../{Kconfig,Makefile} | grep -c rust-v4l2)" -eq 2 ]

	# An update drops the project's old files, and no others.
	rm rust/old.rs
	touch "$folder/rust/v4l2.o"
	scripts/add-to-kernel "$tmp/linux"
	rm "$folder/rust/v4l2.o"
	diff -r rust "$folder/rust"
}

refusals() {
	local before

	fails scripts/add-to-kernel "$tmp"
	said 'is not the source of a kernel'
	kernel_tree
	mkdir "$tmp/linux/drivers/media/rust-v4l2"
	before=$(listing)
	fails scripts/add-to-kernel "$tmp/linux"
	said 'this script did not make it'
	diff <(echo "$before") <(listing)
	sed -i 's/^VERSION = .*/VERSION = 6/' "$tmp/linux/Makefile"
	fails scripts/add-to-kernel "$tmp/linux"
	said 'Use Linux 7.2 or later'
}

job host/add-to-kernel 3
check host/add-to-kernel/twice twice
check host/add-to-kernel/refusals refusals
