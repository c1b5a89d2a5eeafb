// SPDX-License-Identifier: GPL-2.0
/*
 * Finds the presets of linux/v4l2-dv-timings.h by name. The kernel's own table has no names.
 */

#include <linux/string.h>

#include "bindings.h"

#define PRESET(name) { #name, V4L2_DV_BT_##name },

static const struct {
	const char *name;
	struct v4l2_dv_timings timings;
} presets[] = {
#include "presets_generated.h"
};

bool rust_v4l2_helper_find_dv_preset(struct v4l2_dv_timings *timings, const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(presets); i++) {
		if (!strcmp(presets[i].name, name)) {
			*timings = presets[i].timings;
			return true;
		}
	}
	return false;
}
