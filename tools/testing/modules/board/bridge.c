// SPDX-License-Identifier: GPL-2.0
/* The bridge's platform driver, and the notifier through which its sensor comes and goes. */

#include <linux/cleanup.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "board.h"
#include "bridge.h"

static const char *reported_name;

/* Gives the whole pipeline the sensor's format, so that a stream starts with no set-up. */
static void adopt_format(struct bridge *bridge)
{
	struct v4l2_subdev_format format = {
		.which = V4L2_SUBDEV_FORMAT_ACTIVE,
		.pad = bridge->sensor_pad,
	};

	if (v4l2_subdev_call_state_active(bridge->sensor, pad, get_fmt, &format))
		return;
	format.pad = RECEIVER_SINK;
	if (!v4l2_subdev_call_state_active(&bridge->receiver, pad, set_fmt, &format))
		capture_adopt(bridge, &format.format);
}

static int sensor_bound(struct v4l2_async_notifier *notifier, struct v4l2_subdev *sensor,
			struct v4l2_async_connection *connection)
{
	struct bridge *bridge = container_of(notifier, struct bridge, notifier);
	int pad, ret;

	pad = media_entity_get_fwnode_pad(&sensor->entity, connection->match.fwnode,
					  MEDIA_PAD_FL_SOURCE);
	if (pad < 0)
		return pad;

	guard(mutex)(&bridge->lock);
	scoped_guard(mutex, &bridge->media.graph_mutex)
		ret = media_create_pad_link(&sensor->entity, pad, &bridge->receiver.entity,
					    RECEIVER_SINK, MEDIA_LNK_FL_ENABLED);
	if (ret)
		return ret;

	/* The bridge stops the sensor for a system sleep, so it must go to sleep first. */
	bridge->sleep_order = device_link_add(bridge->media.dev, sensor->dev, DL_FLAG_STATELESS);
	if (!bridge->sleep_order)
		return -ENOMEM;
	bridge->sensor = sensor;
	bridge->sensor_pad = pad;
	adopt_format(bridge);
	return 0;
}

static int sensor_complete(struct v4l2_async_notifier *notifier)
{
	return v4l2_device_register_subdev_nodes(notifier->v4l2_dev);
}

/* The pipeline points at the sensor's pads, so it must stop before they go. */
static void sensor_unbind(struct v4l2_async_notifier *notifier, struct v4l2_subdev *sensor,
			  struct v4l2_async_connection *connection)
{
	struct bridge *bridge = container_of(notifier, struct bridge, notifier);

	guard(mutex)(&bridge->lock);
	stream_abort(bridge);
	device_link_del(bridge->sleep_order);
	bridge->sensor = NULL;
}

static const struct v4l2_async_notifier_operations notifier_ops = {
	.bound = sensor_bound,
	.complete = sensor_complete,
	.unbind = sensor_unbind,
};

static int wait_for_sensor(struct bridge *bridge, struct device *dev)
{
	struct v4l2_async_connection *connection;
	struct fwnode_handle *endpoint;

	endpoint = fwnode_graph_get_endpoint_by_id(dev_fwnode(dev), 0, 0, 0);
	if (!endpoint)
		return -ENOTCONN;
	connection = v4l2_async_nf_add_fwnode_remote(&bridge->notifier, endpoint,
						     struct v4l2_async_connection);
	fwnode_handle_put(endpoint);
	return PTR_ERR_OR_ZERO(connection) ?: v4l2_async_nf_register(&bridge->notifier);
}

static void bridge_release(struct v4l2_device *v4l2)
{
	struct bridge *bridge = container_of(v4l2, struct bridge, v4l2);

	v4l2_subdev_cleanup(&bridge->receiver);
	media_device_cleanup(&bridge->media);
	mutex_destroy(&bridge->lock);
	kfree(bridge);
}

static void bridge_remove(struct platform_device *device)
{
	struct bridge *bridge = platform_get_drvdata(device);

	v4l2_async_nf_unregister(&bridge->notifier);
	v4l2_async_nf_cleanup(&bridge->notifier);
	vb2_video_unregister_device(&bridge->video);
	v4l2_device_unregister(&bridge->v4l2);
	media_device_unregister(&bridge->media);
	v4l2_device_put(&bridge->v4l2);
}

static int bridge_probe(struct platform_device *device)
{
	struct bridge *bridge = kzalloc_obj(*bridge);
	int ret;

	if (!bridge)
		return -ENOMEM;
	platform_set_drvdata(device, bridge);
	mutex_init(&bridge->lock);

	bridge->media.dev = &device->dev;
	strscpy(bridge->media.model, "Test board");
	strscpy(bridge->media.driver_name, reported_name);
	media_device_init(&bridge->media);

	bridge->v4l2.mdev = &bridge->media;
	bridge->v4l2.release = bridge_release;
	v4l2_async_nf_init(&bridge->notifier, &bridge->v4l2);
	bridge->notifier.ops = &notifier_ops;

	ret = v4l2_device_register(&device->dev, &bridge->v4l2) ?:
	      receiver_register(bridge) ?:
	      stream_init(bridge) ?:
	      capture_register(bridge) ?:
	      v4l2_device_register_subdev_nodes(&bridge->v4l2) ?:
	      media_device_register(&bridge->media) ?:
	      wait_for_sensor(bridge, &device->dev);
	if (ret)
		bridge_remove(device);
	return ret;
}

static int bridge_suspend(struct device *dev)
{
	struct bridge *bridge = dev_get_drvdata(dev);

	guard(mutex)(&bridge->lock);
	stream_pause(bridge);
	return 0;
}

static int bridge_resume(struct device *dev)
{
	struct bridge *bridge = dev_get_drvdata(dev);

	guard(mutex)(&bridge->lock);
	stream_resume(bridge);
	return 0;
}

static DEFINE_SIMPLE_DEV_PM_OPS(bridge_pm, bridge_suspend, bridge_resume);

static struct platform_driver bridge_driver = {
	.driver.name = BRIDGE_DEVICE,
	.driver.pm = pm_sleep_ptr(&bridge_pm),
	.probe = bridge_probe,
	.remove = bridge_remove,
};

static void bridge_unregister(void *unused)
{
	platform_driver_unregister(&bridge_driver);
}

int bridge_register(struct device *owner, const char *driver_name)
{
	reported_name = driver_name;
	return platform_driver_register(&bridge_driver) ?:
	       devm_add_action_or_reset(owner, bridge_unregister, NULL);
}
