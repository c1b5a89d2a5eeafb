// SPDX-License-Identifier: GPL-2.0
/* The bridge's sub-device, which passes the Bayer format of its sink pad on unchanged. */

#include "bridge.h"

static const struct bayer formats[] = {
	{ MEDIA_BUS_FMT_SRGGB10_1X10, V4L2_PIX_FMT_SRGGB10, 10 },
	{ MEDIA_BUS_FMT_SGRBG10_1X10, V4L2_PIX_FMT_SGRBG10, 10 },
	{ MEDIA_BUS_FMT_SGBRG10_1X10, V4L2_PIX_FMT_SGBRG10, 10 },
	{ MEDIA_BUS_FMT_SBGGR10_1X10, V4L2_PIX_FMT_SBGGR10, 10 },
	{ MEDIA_BUS_FMT_SRGGB8_1X8, V4L2_PIX_FMT_SRGGB8, 8 },
	{ MEDIA_BUS_FMT_SGRBG8_1X8, V4L2_PIX_FMT_SGRBG8, 8 },
	{ MEDIA_BUS_FMT_SGBRG8_1X8, V4L2_PIX_FMT_SGBRG8, 8 },
	{ MEDIA_BUS_FMT_SBGGR8_1X8, V4L2_PIX_FMT_SBGGR8, 8 },
};

const struct bayer *bayer_at(unsigned int index)
{
	return index < ARRAY_SIZE(formats) ? &formats[index] : NULL;
}

const struct bayer *bayer_of_code(u32 code)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(formats); i++)
		if (formats[i].code == code)
			return &formats[i];
	return NULL;
}

const struct bayer *bayer_of_fourcc(u32 fourcc)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(formats); i++)
		if (formats[i].fourcc == fourcc)
			return &formats[i];
	return NULL;
}

static int receiver_enum_code(struct v4l2_subdev *receiver, struct v4l2_subdev_state *state,
			      struct v4l2_subdev_mbus_code_enum *code)
{
	const struct bayer *bayer = bayer_at(code->index);

	if (!bayer || (code->pad == RECEIVER_SOURCE && code->index))
		return -EINVAL;
	if (code->pad == RECEIVER_SOURCE)
		code->code = v4l2_subdev_state_get_format(state, RECEIVER_SINK)->code;
	else
		code->code = bayer->code;
	return 0;
}

static void store_format(struct v4l2_subdev_state *state, u32 code, u32 width, u32 height)
{
	struct v4l2_mbus_framefmt format = {
		.code = (bayer_of_code(code) ?: formats)->code,
		.width = clamp(width, BRIDGE_MIN_SIZE, BRIDGE_MAX_SIZE) & ~1,
		.height = clamp(height, BRIDGE_MIN_SIZE, BRIDGE_MAX_SIZE) & ~1,
		.field = V4L2_FIELD_NONE,
		.colorspace = V4L2_COLORSPACE_RAW,
	};

	*v4l2_subdev_state_get_format(state, RECEIVER_SINK) = format;
	*v4l2_subdev_state_get_format(state, RECEIVER_SOURCE) = format;
}

static int receiver_set_format(struct v4l2_subdev *receiver, struct v4l2_subdev_state *state,
			       struct v4l2_subdev_format *format)
{
	if (format->which == V4L2_SUBDEV_FORMAT_ACTIVE &&
	    media_entity_is_streaming(&receiver->entity))
		return -EBUSY;
	if (format->pad == RECEIVER_SINK)
		store_format(state, format->format.code, format->format.width,
			     format->format.height);
	return v4l2_subdev_get_fmt(receiver, state, format);
}

static int receiver_init_state(struct v4l2_subdev *receiver, struct v4l2_subdev_state *state)
{
	store_format(state, 0, 640, 480);
	return 0;
}

static const struct v4l2_subdev_pad_ops pad_ops = {
	.enum_mbus_code = receiver_enum_code,
	.get_fmt = v4l2_subdev_get_fmt,
	.set_fmt = receiver_set_format,
};

static const struct v4l2_subdev_ops ops = {
	.pad = &pad_ops,
};

static const struct v4l2_subdev_internal_ops internal_ops = {
	.init_state = receiver_init_state,
};

static const struct media_entity_operations entity_ops = {
	.link_validate = v4l2_subdev_link_validate,
};

int receiver_register(struct bridge *bridge)
{
	struct v4l2_subdev *receiver = &bridge->receiver;

	v4l2_subdev_init(receiver, &ops);
	strscpy(receiver->name, "board-receiver");
	receiver->dev = bridge->media.dev;
	receiver->flags = V4L2_SUBDEV_FL_HAS_DEVNODE;
	receiver->internal_ops = &internal_ops;
	receiver->entity.function = MEDIA_ENT_F_VID_IF_BRIDGE;
	receiver->entity.ops = &entity_ops;
	bridge->receiver_pads[RECEIVER_SINK].flags = MEDIA_PAD_FL_SINK | MEDIA_PAD_FL_MUST_CONNECT;
	bridge->receiver_pads[RECEIVER_SOURCE].flags = MEDIA_PAD_FL_SOURCE;

	return media_entity_pads_init(&receiver->entity, RECEIVER_PADS, bridge->receiver_pads) ?:
	       v4l2_subdev_init_finalize(receiver) ?:
	       v4l2_device_register_subdev(&bridge->v4l2, receiver);
}
