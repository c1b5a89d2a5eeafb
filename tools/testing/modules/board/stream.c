// SPDX-License-Identifier: GPL-2.0
/* The bridge's queue. It starts the sensor, and then takes what the chip's registers make it send. */

#include <linux/cleanup.h>
#include <media/v4l2-common.h>
#include <media/videobuf2-vmalloc.h>

#include "board.h"
#include "bridge.h"

#define FRAME_JIFFIES msecs_to_jiffies(33)

struct buffer {
	struct vb2_v4l2_buffer v4l2;
	struct list_head link;
};

static struct vb2_v4l2_buffer *take_buffer(struct bridge *bridge)
{
	struct buffer *buffer;

	guard(spinlock)(&bridge->buffers_lock);
	buffer = list_first_entry_or_null(&bridge->buffers, struct buffer, link);
	if (!buffer)
		return NULL;
	list_del(&buffer->link);
	return &buffer->v4l2;
}

static void return_buffers(struct bridge *bridge, enum vb2_buffer_state state)
{
	struct vb2_v4l2_buffer *buffer;

	while ((buffer = take_buffer(bridge)))
		vb2_buffer_done(&buffer->vb2_buf, state);
}

/* A picture of another size or depth than the node's is a damaged frame. */
static void receive(struct bridge *bridge, const struct model *model, const struct shot *shot)
{
	const struct v4l2_pix_format *format = &bridge->format;
	struct vb2_v4l2_buffer *buffer = take_buffer(bridge);
	u32 sequence = bridge->sequence++;
	void *pixels;
	bool good;

	if (!buffer)
		return;
	pixels = vb2_plane_vaddr(&buffer->vb2_buf, 0);
	good = pixels && shot->width == format->width && shot->height == format->height &&
	       shot->depth == bayer_of_fourcc(format->pixelformat)->depth;
	if (good)
		picture_draw(model, shot, pixels);
	buffer->sequence = sequence;
	buffer->field = V4L2_FIELD_NONE;
	buffer->vb2_buf.timestamp = ktime_get_ns();
	vb2_buffer_done(&buffer->vb2_buf, good ? VB2_BUF_STATE_DONE : VB2_BUF_STATE_ERROR);
}

static void next_frame(struct work_struct *work)
{
	struct bridge *bridge = container_of(work, struct bridge, frame.work);
	struct shot shot;
	const struct model *model = chip_shot(&shot);

	if (shot.streaming)
		receive(bridge, model, &shot);
	queue_delayed_work(system_dfl_wq, &bridge->frame, FRAME_JIFFIES);
}

static int start_sensor(struct bridge *bridge)
{
	/* A real receiver sets its PHY up from this. */
	s64 frequency = v4l2_get_link_freq(&bridge->sensor->entity.pads[bridge->sensor_pad], 0, 0);
	int ret;

	if (frequency < 0)
		return dev_err_probe(bridge->media.dev, frequency, "no link frequency\n");
	log_line("link %lld", frequency);

	ret = v4l2_subdev_enable_streams(bridge->sensor, bridge->sensor_pad, BIT(0));
	if (ret)
		return ret;
	bridge->sensor_on = true;
	queue_delayed_work(system_dfl_wq, &bridge->frame, FRAME_JIFFIES);
	return 0;
}

void stream_pause(struct bridge *bridge)
{
	int ret;

	if (!bridge->sensor_on)
		return;
	bridge->sensor_on = false;
	cancel_delayed_work_sync(&bridge->frame);
	ret = v4l2_subdev_disable_streams(bridge->sensor, bridge->sensor_pad, BIT(0));
	if (ret)
		dev_err(bridge->media.dev, "the sensor did not stop: %pe\n", ERR_PTR(ret));
}

static void stop(struct bridge *bridge)
{
	if (!bridge->started)
		return;
	bridge->started = false;
	stream_pause(bridge);
	video_device_pipeline_stop(&bridge->video);
}

/* Ends a stream under its user, whose calls fail with EIO until STREAMOFF. */
void stream_abort(struct bridge *bridge)
{
	if (!bridge->started)
		return;
	stop(bridge);
	vb2_queue_error(&bridge->queue);
}

void stream_resume(struct bridge *bridge)
{
	if (bridge->started && !bridge->sensor_on && start_sensor(bridge))
		stream_abort(bridge);
}

static int start(struct bridge *bridge)
{
	int ret;

	if (!bridge->sensor)
		return -ENOLINK;
	ret = video_device_pipeline_start(&bridge->video, &bridge->pipeline);
	if (ret)
		return ret;
	bridge->started = true;
	bridge->sequence = 0;
	ret = start_sensor(bridge);
	if (ret)
		stop(bridge);
	return ret;
}

static int queue_start(struct vb2_queue *queue, unsigned int count)
{
	struct bridge *bridge = vb2_get_drv_priv(queue);
	int ret = start(bridge);

	if (ret)
		return_buffers(bridge, VB2_BUF_STATE_QUEUED);
	return ret;
}

static void queue_stop(struct vb2_queue *queue)
{
	struct bridge *bridge = vb2_get_drv_priv(queue);

	stop(bridge);
	return_buffers(bridge, VB2_BUF_STATE_ERROR);
}

static int queue_setup(struct vb2_queue *queue, unsigned int *buffers, unsigned int *planes,
		       unsigned int sizes[], struct device *devices[])
{
	struct bridge *bridge = vb2_get_drv_priv(queue);

	if (*planes)
		return *planes == 1 && sizes[0] >= bridge->format.sizeimage ? 0 : -EINVAL;
	*planes = 1;
	sizes[0] = bridge->format.sizeimage;
	return 0;
}

static int queue_prepare(struct vb2_buffer *buffer)
{
	struct bridge *bridge = vb2_get_drv_priv(buffer->vb2_queue);

	if (vb2_plane_size(buffer, 0) < bridge->format.sizeimage)
		return -EINVAL;
	vb2_set_plane_payload(buffer, 0, bridge->format.sizeimage);
	return 0;
}

static void queue_buffer(struct vb2_buffer *vb2)
{
	struct bridge *bridge = vb2_get_drv_priv(vb2->vb2_queue);
	struct buffer *buffer = container_of(vb2, struct buffer, v4l2.vb2_buf);

	guard(spinlock)(&bridge->buffers_lock);
	list_add_tail(&buffer->link, &bridge->buffers);
}

static const struct vb2_ops queue_ops = {
	.queue_setup = queue_setup,
	.buf_prepare = queue_prepare,
	.buf_queue = queue_buffer,
	.start_streaming = queue_start,
	.stop_streaming = queue_stop,
};

int stream_init(struct bridge *bridge)
{
	struct vb2_queue *queue = &bridge->queue;

	spin_lock_init(&bridge->buffers_lock);
	INIT_LIST_HEAD(&bridge->buffers);
	INIT_DELAYED_WORK(&bridge->frame, next_frame);

	queue->type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
	queue->io_modes = VB2_MMAP | VB2_DMABUF;
	queue->timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
	queue->buf_struct_size = sizeof(struct buffer);
	queue->ops = &queue_ops;
	queue->mem_ops = &vb2_vmalloc_memops;
	queue->drv_priv = bridge;
	queue->lock = &bridge->lock;
	return vb2_queue_init(queue);
}
