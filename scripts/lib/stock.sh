# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The stock kernel, for scripts/kernel: Debian's own image and modules, with a build tree for them.

# Debian's headers package has no Rust metadata, so it is made again from the same configuration.
stock_build_tree() {
	local release headers

	release=$(cat "$debs/release")
	headers=$dir/headers/usr/src/linux-headers-$release
	mkdir -p "$dir/build"
	printf '%s\n' CC=x86_64-linux-gnu-gcc-14 "KERNELRELEASE=$release" >"$dir/make-args"
	dpkg -x "$debs"/linux-headers-*.deb "$dir/headers"
	cp "$headers/.config" "$dir/build/"
	kmake olddefconfig
	if diff "$headers/.config" "$dir/build/.config" | grep '^[<>] CONFIG_RUSTC_VERSION_TEXT'; then
		die "Debian's kernel was built by another rustc than the toolchain's" \
			"Remove $cache, so that both are fetched again."
	fi
	kmake modules_prepare
	cp "$headers/Module.symvers" "$dir/build/"
	rm -rf "$dir/headers"
}

# Unpacks the image and the few modules that a guest needs, uncompressed so that they load quickly.
stock_image() {
	local release modules

	release=$(cat "$debs/release")
	modules=$dir/lib/modules/$release
	rm -rf "${dir:?}/lib" "${dir:?}/usr" "$dir/extra"
	mkdir -p "$dir/usr"
	dpkg -x "$debs"/linux-base-*.deb "$dir/usr/image"
	dpkg -x "$debs"/linux-binary-*.deb "$dir/usr/image"
	dpkg --fsys-tarfile "$debs"/linux-modules-*.deb | tar -x -C "$dir" --wildcards \
		'*/kernel/drivers/media/'{cec/core,common/v*,mc,rc/rc-core*,test-drivers,v4l2-core} \
		'*/kernel/'{fs/9p,fs/configfs,fs/netfs,net/9p/9pnet.*,net/9p/9pnet_virtio.*}
	mv "$dir/usr/lib" "$dir/lib"
	find "$dir/usr/image" -name 'modules.builtin*' -exec cp -t "$modules" {} +
	# QEMU boots the bare ELF image too, which saves the emulated CPU from unpacking it.
	"$source/scripts/extract-vmlinux" "$dir/usr/image/usr/lib/modules/$release"/vmlinuz* >"$dir/vmlinuz"
	rm -rf "${dir:?}/usr"
	find "$modules" -name '*.ko.xz' -exec xz -d {} +
	touch "$modules/modules.order"
}

# Debian builds neither v4l2-mem2mem nor its test drivers for amd64.
stock_extra_modules() {
	local media=$source/drivers/media extra=$dir/extra

	mkdir -p "$extra"
	cp "$media"/{v4l2-core/v4l2-mem2mem.c,test-drivers/vim2m.c,test-drivers/vicodec/*.[ch]} "$extra"
	{
		echo 'obj-m := v4l2-mem2mem.o vim2m.o vicodec.o'
		grep '^vicodec-' "$media/test-drivers/vicodec/Makefile"
	} >"$extra/Kbuild"
	sed -i '/\tv4l2-mem2mem\t/d' "$dir/build/Module.symvers"
	kmake M="$extra" CONFIG_DEBUG_INFO_BTF_MODULES= KCFLAGS=-g0 modules
	cat "$extra/Module.symvers" >>"$dir/build/Module.symvers"
	strip --strip-debug "$extra"/*.ko
	install -Dm644 -t "$dir/lib/modules/$(cat "$debs/release")/extra" "$extra"/*.ko
}

build_stock() {
	[ -e "$dir/build/Module.symvers" ] || stock_build_tree
	stock_image
	stock_extra_modules
}
