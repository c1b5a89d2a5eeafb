#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The crates with a module of their own: who sees them, and how they are built and installed.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

# Each case names what it builds.
unset MODULES

# A driver that does not ask for a crate keeps its name, even for what a glob imports.
names_stay_free() {
	new_driver output mine "$tmp/driver"
	cat >>"$tmp/driver/mine.rs" <<-END
		use kernel::{i2c, platform};
		mod power {
		    pub(crate) const ON: bool = true;
		}
		mod user {
		    use super::*;
		    use {i2c::I2cClient, platform::Device as Soc, power::ON};
		    const _: (Option<&I2cClient>, Option<&Soc>, bool) = (None, None, ON);
		}
	END
	[ -z "$(scripts/kbuild/needed-crates -C "$tmp/driver")" ]
	make -C "$tmp/driver" compile
}

# wrong_table EDIT MESSAGE: the sample does not compile after that edit.
wrong_table() {
	MODULES=rust_sensor scripts/build stock
	sed "$1" samples/rust_v4l2_sensor.rs >"$tmp/wrong.rs"
	fails scripts/lib/rustc-driver rustc --extern=sensor --emit=obj --out-dir "$tmp" "$tmp/wrong.rs"
	said "panicked at '$2"
}

# The crates are given a need that no kernel meets.
skipped() {
	copy_checkout
	sed -i 's/devm_cci_regmap_init_i2c/absent_symbol/' rust/Kbuild.needs
	RUST_V4L2_CHECKOUT=$PWD kbuild "$(scripts/kernel stock)" build MODULES='rust_imx219 rust_platform' |
		tee "$tmp/output"
	said 'SKIP    rust_i2c: ' 'SKIP    rust_sensor: ' 'rust_imx219.o: the kernel lacks rust_sensor'
	diff <(sed 's,.*/,,' build/modules.order | sort) <(printf 'rust_%s.o\n' platform power v4l2)
}

# dkms_modules KDIR: prints the modules that DKMS would expect for that kernel.
dkms_modules() {
	# shellcheck disable=SC2016 # For the other shell to expand.
	kernel_source_dir=$1 kernelver=7.2 arch=x86_64 dkms_tree=$tmp/dkms source_tree=$tmp/usr/src \
		bash -c '. "$source_tree"/*/dkms.conf && echo " ${BUILT_MODULE_NAME[*]} "'
}

packaged() {
	local kernel built module

	scripts/deb "$tmp"
	dpkg-deb -x "$tmp"/rust-v4l2-dkms_*.deb "$tmp"
	kernel=$(scripts/kernel stock)
	dkms_modules "$kernel/build" >"$tmp/output"
	said ' rust_'{v4l2,vcam,power,platform,i2c,sensor,imx219,ov5647,dw9714}' '
	for module in rust_{power,platform,i2c,sensor}; do
		"$tmp/usr/src/rust-v4l2-$(cat VERSION)/scripts/kbuild/needed-crates" "$module" | grep -x "$module"
	done

	grep -v devm_cci_regmap_init_i2c "$kernel/build/Module.symvers" >"$tmp/Module.symvers"
	[[ $(dkms_modules "$tmp") == *' rust_power rust_platform ' ]]

	# A removal finds what has been built, although the kernel's headers have gone.
	built=$tmp/dkms/rust-v4l2/$(cat VERSION)/7.2/x86_64/module
	mkdir -p "$built"
	touch "$built/rust_sensor.ko.xz"
	[[ $(dkms_modules "$tmp/absent") == *' rust_sensor rust_imx219 '* ]]
}

# No device loads an installed sensor driver, and an outside one builds on the installed crates.
installed() {
	local kernel release args

	kernel=$(scripts/kernel stock)
	release=$(cat "$kernel/build/include/config/kernel.release")
	kbuild "$kernel" "$tmp/out" MODULES='rust_imx219 rust_ov5647 rust_dw9714' DESTDIR="$tmp/root" install
	depmod -b "$tmp/root" "$release"
	grep -E '/rust_imx219.ko[^ ]*: .*/rust_sensor.ko' "$tmp/root/lib/modules/$release/modules.dep"
	if grep rust_ "$tmp/root/lib/modules/$release/modules.alias"; then false; fi

	new_driver sensor my_sensor "$tmp/driver"
	mapfile -t args <"$kernel/make-args"
	make -C "$tmp/driver" V4L2_DIR="$tmp/root/lib/modules/$release/rust-v4l2" "${args[@]}" \
		CONFIG_DEBUG_INFO_BTF_MODULES=
	[ "$(modinfo -F alias "$tmp/driver/build/$release/my_sensor.ko")" = i2c:my_sensor ]
}

# Built against a checkout, a driver gets the crates that it needs, and no others.
from_a_checkout() {
	local kernel args

	kernel=$(scripts/kernel stock)
	new_driver sensor my_sensor "$tmp/driver"
	mapfile -t args <"$kernel/make-args"
	make -C "$tmp/driver" -j"$(nproc)" KDIR="$kernel/build" "${args[@]}" \
		CONFIG_DEBUG_INFO_BTF_MODULES=
	diff <(find "$tmp/driver" -name '*.ko' -printf '%f\n' | sort) \
		<(printf '%s.ko\n' my_sensor rust_{i2c,power,sensor,v4l2})
}

job host/crates/quick 12 stock
check host/crates/names-stay-free names_stay_free
check host/crates/packaged packaged
while IFS='|' read -r name edit message; do
	check "host/crates/wrong-$name" wrong_table "$edit" "$message"
done <<'END'
codes|s/code::SRGGB10_1X10/&, code::SBGGR10_1X10/|two CODES have the same depth
frame|s/3200, 500/3200, 482/|the frame length of a Mode is outside
crop|s/3200, 500)/&.crop(1, 0, Self::ARRAY)/|the crop of a Mode is not inside
link|s/3200, 500)/&.link_frequency(1)/|LINKS has no entry for a Mode
gain|s/16, 256/16, 0x10000/|the largest GAIN does not fit
END
job host/crates/builds 200
slow check host/crates/skipped skipped
slow check host/crates/installed installed
slow check host/crates/from-a-checkout from_a_checkout
