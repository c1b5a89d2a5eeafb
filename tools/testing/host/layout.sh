#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# C and Rust agree on the layout of the wrapped structures.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

# The build does the checking. This makes sure that it covers the structures that matter.
covered() {
	local out=build/$1/rust/v4l2/bindings field

	MODULES=rust_v4l2 scripts/build "$1"
	for field in v4l2_device.ctrl_handler video_device.ioctl_ops v4l2_fh.ctrl_handler vb2_queue.drv_priv \
		vb2_buffer.planes vb2_v4l2_buffer.sequence v4l2_ctrl.priv v4l2_ctrl_handler.error \
		media_device.graph_mutex v4l2_format.fmt v4l2_bt_timings.pixelclock media_entity.pads; do
		grep -F "sizeof(struct ${field%.*})" "$out/layout_generated.h"
		grep -F "offsetof(struct ${field%.*}, ${field#*.})" "$out/layout_generated.h"
		grep -F "Offset of field: ${field/./::}" "$out/bindings_generated.rs"
	done
}

# One structure that only the C compiler sees differently, and one that only rustc does.
drift() {
	local kernel

	kernel=$(scripts/kernel stock)
	copy_checkout
	mkdir -p rust/v4l2/bindings/include/media
	cat >rust/v4l2/bindings/include/media/drift.h <<-END
		struct drift_c {
		#ifndef __BINDGEN__
			int extra;
		#endif
			int field;
		};
		struct drift_rust { struct foreign member; };
	END
	printf '%s\n' 'struct foreign { long word; };' '#include "include/media/drift.h"' \
		>>rust/v4l2/bindings/bindings.h
	echo '#[repr(C)] pub struct foreign([u64; 2]);' >>rust/v4l2/bindings.rs
	RUST_V4L2_CHECKOUT=$PWD fails kbuild "$kernel" build -k MODULES=rust_v4l2
	said 'offsetof(struct drift_c, field) == 0' 'Size of drift_rust'
}

job host/layout/built 1 stock debug
check host/layout/stock covered stock
check host/layout/debug covered debug
job host/layout/drift 15
check host/layout/drift-stops-the-build drift
