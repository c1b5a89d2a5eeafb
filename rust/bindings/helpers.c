// SPDX-License-Identifier: GPL-2.0
/*
 * Wrappers for inline functions and macros. Rust sees rust_v4l2_helper_foo() as bindings::foo().
 *
 * No helper may call into v4l2-mem2mem or an allocator, or every driver would need that module.
 */

#include "bindings.h"

#ifdef __BINDGEN__
#include "constants_generated.h"
#endif

void *rust_v4l2_helper_video_get_drvdata(struct video_device *vdev)
{
	return video_get_drvdata(vdev);
}
