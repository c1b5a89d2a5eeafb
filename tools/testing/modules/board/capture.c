// SPDX-License-Identifier: GPL-2.0
/* The bridge's capture node: its formats, and the check of its link. */

#include <media/v4l2-fh.h>
#include <media/v4l2-ioctl.h>

#include "bridge.h"

static void adjust(struct v4l2_pix_format *format)
{
	const struct bayer *bayer = bayer_of_fourcc(format->pixelformat) ?: bayer_at(0);
	u32 width = clamp(format->width, BRIDGE_MIN_SIZE, BRIDGE_MAX_SIZE) & ~1;
	u32 height = clamp(format->height, BRIDGE_MIN_SIZE, BRIDGE_MAX_SIZE) & ~1;
	u32 stride = width * DIV_ROUND_UP(bayer->depth, 8);

	*format = (struct v4l2_pix_format) {
		.width = width,
		.height = height,
		.pixelformat = bayer->fourcc,
		.field = V4L2_FIELD_NONE,
		.bytesperline = stride,
		.sizeimage = stride * height,
		.colorspace = V4L2_COLORSPACE_RAW,
	};
}

/* Takes on a format of the receiver, unless there are buffers for another one. */
void capture_adopt(struct bridge *bridge, const struct v4l2_mbus_framefmt *format)
{
	if (vb2_is_busy(&bridge->queue))
		return;
	bridge->format.width = format->width;
	bridge->format.height = format->height;
	bridge->format.pixelformat = bayer_of_code(format->code)->fourcc;
	adjust(&bridge->format);
}

static int capture_querycap(struct file *file, void *priv, struct v4l2_capability *capability)
{
	struct bridge *bridge = video_drvdata(file);

	strscpy(capability->driver, bridge->media.driver_name);
	strscpy(capability->card, bridge->media.model);
	return 0;
}

static int capture_enum_format(struct file *file, void *priv, struct v4l2_fmtdesc *format)
{
	const struct bayer *bayer = bayer_at(format->index);

	if (format->mbus_code)
		bayer = format->index ? NULL : bayer_of_code(format->mbus_code);
	if (!bayer)
		return -EINVAL;
	format->pixelformat = bayer->fourcc;
	return 0;
}

static int capture_enum_sizes(struct file *file, void *priv, struct v4l2_frmsizeenum *sizes)
{
	if (sizes->index || !bayer_of_fourcc(sizes->pixel_format))
		return -EINVAL;
	sizes->type = V4L2_FRMSIZE_TYPE_STEPWISE;
	sizes->stepwise = (struct v4l2_frmsize_stepwise) {
		BRIDGE_MIN_SIZE, BRIDGE_MAX_SIZE, 2, BRIDGE_MIN_SIZE, BRIDGE_MAX_SIZE, 2
	};
	return 0;
}

static int capture_get_format(struct file *file, void *priv, struct v4l2_format *format)
{
	struct bridge *bridge = video_drvdata(file);

	format->fmt.pix = bridge->format;
	return 0;
}

static int capture_try_format(struct file *file, void *priv, struct v4l2_format *format)
{
	adjust(&format->fmt.pix);
	return 0;
}

static int capture_set_format(struct file *file, void *priv, struct v4l2_format *format)
{
	struct bridge *bridge = video_drvdata(file);

	if (vb2_is_busy(&bridge->queue))
		return -EBUSY;
	adjust(&format->fmt.pix);
	bridge->format = format->fmt.pix;
	return 0;
}

static int capture_validate(struct media_link *link)
{
	struct bridge *bridge = container_of(link->sink, struct bridge, video_pad);
	struct v4l2_subdev_format source = {
		.which = V4L2_SUBDEV_FORMAT_ACTIVE,
		.pad = RECEIVER_SOURCE,
	};
	int ret = v4l2_subdev_call_state_active(&bridge->receiver, pad, get_fmt, &source);

	if (ret)
		return ret;
	if (source.format.width != bridge->format.width ||
	    source.format.height != bridge->format.height ||
	    source.format.code != bayer_of_fourcc(bridge->format.pixelformat)->code)
		return -EPIPE;
	return 0;
}

static const struct media_entity_operations entity_ops = {
	.link_validate = capture_validate,
};

static const struct v4l2_ioctl_ops ioctl_ops = {
	.vidioc_querycap = capture_querycap,
	.vidioc_enum_fmt_vid_cap = capture_enum_format,
	.vidioc_enum_framesizes = capture_enum_sizes,
	.vidioc_g_fmt_vid_cap = capture_get_format,
	.vidioc_try_fmt_vid_cap = capture_try_format,
	.vidioc_s_fmt_vid_cap = capture_set_format,
	.vidioc_reqbufs = vb2_ioctl_reqbufs,
	.vidioc_create_bufs = vb2_ioctl_create_bufs,
	.vidioc_prepare_buf = vb2_ioctl_prepare_buf,
	.vidioc_querybuf = vb2_ioctl_querybuf,
	.vidioc_qbuf = vb2_ioctl_qbuf,
	.vidioc_dqbuf = vb2_ioctl_dqbuf,
	.vidioc_expbuf = vb2_ioctl_expbuf,
	.vidioc_streamon = vb2_ioctl_streamon,
	.vidioc_streamoff = vb2_ioctl_streamoff,
};

static const struct v4l2_file_operations file_ops = {
	.owner = THIS_MODULE,
	.open = v4l2_fh_open,
	.release = vb2_fop_release,
	.poll = vb2_fop_poll,
	.mmap = vb2_fop_mmap,
	.unlocked_ioctl = video_ioctl2,
};

int capture_register(struct bridge *bridge)
{
	struct video_device *video = &bridge->video;

	bridge->format.width = 640;
	bridge->format.height = 480;
	adjust(&bridge->format);

	strscpy(video->name, "board-capture");
	video->v4l2_dev = &bridge->v4l2;
	video->fops = &file_ops;
	video->ioctl_ops = &ioctl_ops;
	video->release = video_device_release_empty;
	video->lock = &bridge->lock;
	video->queue = &bridge->queue;
	video->device_caps = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING | V4L2_CAP_IO_MC;
	video->entity.ops = &entity_ops;
	video_set_drvdata(video, bridge);
	bridge->video_pad.flags = MEDIA_PAD_FL_SINK | MEDIA_PAD_FL_MUST_CONNECT;

	return media_entity_pads_init(&video->entity, 1, &bridge->video_pad) ?:
	       video_register_device(video, VFL_TYPE_VIDEO, -1) ?:
	       media_create_pad_link(&bridge->receiver.entity, RECEIVER_SOURCE, &video->entity, 0,
				     MEDIA_LNK_FL_ENABLED | MEDIA_LNK_FL_IMMUTABLE);
}
