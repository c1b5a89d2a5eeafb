#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Drivers in trees of their own: scripts/new-driver, and what it builds against.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

# Clones what is in the checkout now, committed or not, unless an earlier case has. The cases share the
# clone's build of the framework, which differs from the checkout's by a comment.
clone() {
	[ ! -e "$scratch/clone" ] || return 0
	git init -q --bare "$scratch/origin.git"
	git=(git --git-dir "$scratch/origin.git" --work-tree . -c user.name=test -c user.email=)
	"${git[@]}" add -A
	"${git[@]}" commit -qm 'Add everything'
	git clone -q "file://$scratch/origin.git" "$scratch/clone"
	echo '// Another build.' >>"$scratch/clone/rust/v4l2/v4l2.rs"
}

generated() {
	clone
	"$scratch/clone/scripts/new-driver" capture my_capture "$tmp/driver"
	cd "$tmp/driver"
	RUST_V4L2_CHECKOUT=$scratch/clone make check 2>&1 | tee "$tmp/output"
	grep "^Total for my_capture device .* Failed: 0, Warnings: 0" "$tmp/output"
	if grep warning: "$tmp/output"; then false; fi
	rustfmt --check my_capture.rs
	ffprobe build/check/frame.png
}

# The guest suites run the samples that these drivers are copies of, and host/check.sh the drivers.
builds() {
	new_driver "$1" "my_$1" "$tmp/driver"
	cd "$tmp/driver"
	make compile 2>&1 | tee "$tmp/output"
	if grep -i 'warning\b' "$tmp/output"; then false; fi
	[ "$(modinfo -F name "build/stock/my_$1.ko")" = "my_$1" ]
	[ "$(ls build)" = stock ]
	if grep '"rust[-_]' "my_$1.rs"; then false; fi
	rustfmt --check "my_$1.rs"
}

compile_error() {
	new_driver capture broken "$tmp/driver"
	echo 'const WIDTH: u32 = "wide";' >>"$tmp/driver/broken.rs"
	fails make -C "$tmp/driver" compile
	said 'mismatched types'
}

refusals() {
	local name

	for name in '' 1st Cam my-cam 'a b' ../up é "\$(id)" $'two\nlines' sixteen_letters_; do
		fails new_driver capture "$name" "$tmp/new"
		said 'cannot name a driver' 'lower-case'
	done
	for name in kernel v4l2 videodev rust_vcam; do
		fails new_driver capture "$name" "$tmp/new"
		said 'is taken'
	done
	for name in radio '' '*' 'capture|codec'; do
		fails new_driver "$name" cam "$tmp/new"
		said "unknown role '$name'" 'capture|codec|'
	done
	fails new_driver capture cam "$tmp/new/a b"
	said 'Kbuild cannot handle'
	[ ! -e "$tmp/new" ]

	mkdir "$tmp/full"
	echo mine >"$tmp/full/.hidden"
	for name in full full/.hidden; do
		fails new_driver capture cam "$tmp/$name"
		said 'is occupied'
	done
	diff <(cd "$tmp/full" && grep -r '') <(echo .hidden:mine)
}

# The crate must not take the name from a module, even from one that is imported by a glob.
own_pixel_module() {
	new_driver output mine "$tmp/driver"
	cat >>"$tmp/driver/mine.rs" <<-END
		extern crate pixel as theirs;
		mod pixel {
		    pub(crate) const WIDTH: u32 = 7;
		}
		mod user {
		    use super::*;
		    use pixel::WIDTH;
		    const _: () = assert!(WIDTH < theirs::MAX_SIZE.width);
		}
	END
	MODULES=rust_v4l2 scripts/build stock
	kbuild "$(scripts/kernel stock)" build -C "$tmp/driver" V4L2_BUILT="$RUST_V4L2_CHECKOUT/build/stock"
}

# Installs the clone's framework, and removes its source.
installed() {
	local kernel release framework

	kernel=$(scripts/kernel stock)
	release=$(cat "$kernel/build/include/config/kernel.release")
	framework=$tmp/root/lib/modules/$release/rust-v4l2
	new_driver capture my_camera "$tmp/driver"
	# This becomes the example of the pixel crate.
	# shellcheck disable=SC2016 # This is Markdown.
	sed -n '\,^//! ```$,,\,^//! ```$,{//d; /fn main/d; s,^//! \?,,p}' rust/pixel/pixel.rs |
		sed 's/"bars"/"my_camera"/g' >"$tmp/driver/my_camera.rs"
	clone
	RUST_V4L2_CHECKOUT=$scratch/clone kbuild "$kernel" build/stock MODULES=rust_v4l2 DESTDIR="$tmp/root" install
	rm -rf "$scratch"/{clone,origin.git}

	mapfile -t args <"$kernel/make-args"
	make -C "$tmp/driver" V4L2_DIR="$framework" "${args[@]}" CONFIG_DEBUG_INFO_BTF_MODULES=
	mkdir "$tmp/other"
	ln -s "$kernel"/build/* "$tmp/other"
	fails make -C "$tmp/driver" V4L2_DIR="$framework" KDIR="$tmp/other"
	said 'was built for another kernel'
	fails make -C "$tmp/driver" V4L2_DIR="$tmp/absent"
	said 'rust-v4l2 is not in'
	fails make -C "$tmp/driver" V4L2_DIR="$framework" compile
	said 'make compile V4L2_DIR=/path/to/checkout'

	# shellcheck disable=SC2016 # For the guest's shell to expand.
	MODULES=rust_v4l2 scripts/vm --share "$tmp" -- bash -exc '
		driver=driver/build/$(uname -r)/my_camera.ko
		modprobe -a videobuf2-vmalloc rust_v4l2
		if insmod "$driver"; then exit 1; fi
		dmesg | grep "my_camera: Unknown symbol"
		rmmod rust_v4l2
		insmod root/lib/modules/*/updates/rust/rust_v4l2.ko*
		insmod "$driver"
		v4l2-ctl -v width=640,height=480,pixelformat=RGB3 --stream-mmap --stream-count 1 --stream-to frame.rgb'
	[ "$(wc -c <"$tmp/frame.rgb")" -eq $((640 * 480 * 3)) ]
}

job host/outside/clone 70 stock guest
check host/outside/new-capture-driver generated
check host/outside/installed-and-stale installed
job host/outside/checkout 30 stock
for sample in samples/rust_v4l2_*.rs; do
	kind=$(basename "${sample#*/rust_v4l2_}" .rs)
	[ "$kind" = capture ] || check "host/outside/new-$kind-driver-builds" builds "$kind"
done
check host/outside/compile-error compile_error
check host/outside/refusals refusals
check host/outside/own-pixel-module own_pixel_module
