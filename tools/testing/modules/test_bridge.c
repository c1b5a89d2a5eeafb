// SPDX-License-Identifier: GPL-2.0
/*
 * A C driver that does to a Rust node what bridges do: its own node inherits that node's controls,
 * and it registers a sub-device with that node's V4L2 device.
 */

#include <linux/file.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <media/v4l2-ctrls.h>
#include <media/v4l2-device.h>
#include <media/v4l2-fh.h>
#include <media/v4l2-ioctl.h>
#include <media/v4l2-subdev.h>

static char *node;
module_param(node, charp, 0444);
MODULE_PARM_DESC(node, "The path of the Rust node");

/* Keeps the Rust node, its controls and its V4L2 device. */
static struct file *peer;

static struct v4l2_device bridge = { .name = "test-bridge" };
static struct v4l2_ctrl_handler inherited;
static struct v4l2_subdev subdev;

static const struct v4l2_subdev_ops subdev_ops;
static const struct v4l2_ioctl_ops ioctl_ops;

static const struct v4l2_file_operations file_ops = {
	.owner = THIS_MODULE,
	.open = v4l2_fh_open,
	.release = v4l2_fh_release,
	.unlocked_ioctl = video_ioctl2,
};

static struct video_device video = {
	.name = "c-bridge",
	.fops = &file_ops,
	.ioctl_ops = &ioctl_ops,
	.release = video_device_release_empty,
	.v4l2_dev = &bridge,
	.ctrl_handler = &inherited,
	.device_caps = V4L2_CAP_VIDEO_CAPTURE,
};

static void bridge_exit(void)
{
	video_unregister_device(&video);
	v4l2_device_unregister_subdev(&subdev);
	v4l2_ctrl_handler_free(&inherited);
	v4l2_device_unregister(&bridge);
	__fput_sync(peer);
}
module_exit(bridge_exit);

static int __init bridge_init(void)
{
	struct video_device *rust;
	int ret;

	if (!node)
		return -EINVAL;
	peer = filp_open(node, O_RDWR, 0);
	if (IS_ERR(peer))
		return PTR_ERR(peer);
	if (imajor(file_inode(peer)) != VIDEO_MAJOR) {
		__fput_sync(peer);
		return -ENOTTY;
	}
	rust = video_devdata(peer);

	v4l2_subdev_init(&subdev, &subdev_ops);
	strscpy(subdev.name, "C lens");
	subdev.entity.function = MEDIA_ENT_F_LENS;

	/* The sub-device has no owner, or it would keep this module loaded. */
	ret = v4l2_device_register(NULL, &bridge) ?:
	      v4l2_ctrl_handler_init(&inherited, 16) ?:
	      v4l2_ctrl_add_handler(&inherited, rust->ctrl_handler, NULL, true) ?:
	      __v4l2_device_register_subdev(rust->v4l2_dev, &subdev, NULL) ?:
	      video_register_device(&video, VFL_TYPE_VIDEO, -1);
	if (ret)
		bridge_exit();
	return ret;
}
module_init(bridge_init);

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("A C bridge over a Rust node");
MODULE_LICENSE("GPL");
