/* SPDX-License-Identifier: GPL-2.0 */
/* The board's own bridge: sensor -> receiver -> capture node. */

#ifndef TEST_BOARD_BRIDGE_H
#define TEST_BOARD_BRIDGE_H

#include <linux/mutex.h>
#include <linux/workqueue.h>
#include <media/media-device.h>
#include <media/v4l2-async.h>
#include <media/v4l2-device.h>
#include <media/v4l2-subdev.h>
#include <media/videobuf2-v4l2.h>

#define BRIDGE_MIN_SIZE	16
#define BRIDGE_MAX_SIZE	4096

enum { RECEIVER_SINK, RECEIVER_SOURCE, RECEIVER_PADS };

struct bayer {
	u32 code;
	u32 fourcc;
	u32 depth;
};

/* It lasts until its last node is closed. */
struct bridge {
	struct media_device media;
	struct v4l2_device v4l2;
	struct v4l2_async_notifier notifier;

	struct v4l2_subdev receiver;
	struct media_pad receiver_pads[RECEIVER_PADS];

	struct video_device video;
	struct media_pad video_pad;
	struct vb2_queue queue;
	struct media_pipeline pipeline;
	struct delayed_work frame;
	u32 sequence;

	/* Guards the ioctls of the capture node, and the fields from here to the next lock. */
	struct mutex lock;
	struct v4l2_pix_format format;
	struct v4l2_subdev *sensor;
	u32 sensor_pad;
	struct device_link *sleep_order;
	/* Whether the pipeline is started, and whether the sensor is. System sleep parts them. */
	bool started;
	bool sensor_on;

	/* Guards the list. */
	spinlock_t buffers_lock;
	struct list_head buffers;
};

/* receiver.c */
const struct bayer *bayer_at(unsigned int index);
const struct bayer *bayer_of_code(u32 code);
const struct bayer *bayer_of_fourcc(u32 fourcc);
int receiver_register(struct bridge *bridge);

/* capture.c */
int capture_register(struct bridge *bridge);
void capture_adopt(struct bridge *bridge, const struct v4l2_mbus_framefmt *format);

/* stream.c. All but the first need the bridge's lock. */
int stream_init(struct bridge *bridge);
void stream_abort(struct bridge *bridge);
void stream_pause(struct bridge *bridge);
void stream_resume(struct bridge *bridge);

#endif
