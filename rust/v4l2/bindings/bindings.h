/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The C headers that the crate has bindings for. bindgen_parameters picks from them.
 */

#include <linux/dma-buf.h>
#include <linux/hrtimer.h>
#include <linux/media.h>
#include <linux/v4l2-controls.h>
#include <linux/v4l2-dv-timings.h>
#include <linux/videodev2.h>
#include <linux/workqueue.h>
#include <media/media-device.h>
#include <media/media-entity.h>
#include <media/v4l2-common.h>
#include <media/v4l2-ctrls.h>
#include <media/v4l2-dev.h>
#include <media/v4l2-device.h>
#include <media/v4l2-dv-timings.h>
#include <media/v4l2-event.h>
#include <media/v4l2-fh.h>
#include <media/v4l2-fwnode.h>
#include <media/v4l2-ioctl.h>
#include <media/v4l2-rect.h>
#include <media/v4l2-subdev.h>
#include <media/videobuf2-dma-contig.h>
#include <media/videobuf2-dma-sg.h>
#include <media/videobuf2-v4l2.h>
#include <media/videobuf2-vmalloc.h>

/* A work item, and a timer that queues it. */
struct rust_v4l2_timed_work {
	struct work_struct work;
	struct hrtimer timer;
};

/* presets.c */
bool rust_v4l2_helper_find_dv_preset(struct v4l2_dv_timings *timings, const char *name);
