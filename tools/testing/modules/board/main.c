// SPDX-License-Identifier: GPL-2.0
/* A board with a camera sensor, for guests that have no hardware. This file puts it together. */

#include <linux/debugfs.h>
#include <linux/dma-mapping.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "board.h"

static char *sensor = "imx219";
module_param(sensor, charp, 0444);
MODULE_PARM_DESC(sensor, "The chip: imx219, ov5647 or ccs");

static char *id;
module_param(id, charp, 0444);
MODULE_PARM_DESC(id, "The name of its I2C device");

static ushort chip_id;
module_param(chip_id, ushort, 0444);
MODULE_PARM_DESC(chip_id, "Another value for its ID register");

static char *bridge = "c";
module_param(bridge, charp, 0444);
MODULE_PARM_DESC(bridge, "c for the board's own bridge, or rust for a device called rust-bridge");

static char *bridge_id = "rust-bridge";
module_param(bridge_id, charp, 0444);
MODULE_PARM_DESC(bridge_id, "Another name for that device");

static char *driver_name = BRIDGE_DEVICE;
module_param(driver_name, charp, 0444);
MODULE_PARM_DESC(driver_name, "The driver name that the board's own bridge reports");

static uint clock_rate;
module_param(clock_rate, uint, 0444);
MODULE_PARM_DESC(clock_rate, "Another rate for the chip's clock, in Hz");

static long link_frequency;
module_param(link_frequency, long, 0444);
MODULE_PARM_DESC(link_frequency, "Another link frequency, in Hz, or -1 for none");

static struct description description = { .endpoint = true, .lanes = 2, .orientation = 2 };
module_param_named(endpoint, description.endpoint, bool, 0444);
MODULE_PARM_DESC(endpoint, "Whether the firmware has endpoints");
module_param_named(lanes, description.lanes, int, 0444);
MODULE_PARM_DESC(lanes, "The number of data lanes, or -1 for no property");
module_param_named(noncontinuous, description.noncontinuous, bool, 0444);
MODULE_PARM_DESC(noncontinuous, "Whether the endpoints have clock-noncontinuous");
module_param_named(rotation, description.rotation, int, 0444);
MODULE_PARM_DESC(rotation, "The sensor's rotation in degrees, or -1 for no property");
module_param_named(orientation, description.orientation, int, 0444);
MODULE_PARM_DESC(orientation, "0 for front, 1 for back, 2 for external, or -1 for no property");
module_param_named(lens, description.lens, bool, 0444);
MODULE_PARM_DESC(lens, "Whether the sensor has a DW9714 lens");
module_param_named(relay, description.relay, bool, 0444);
MODULE_PARM_DESC(relay, "Whether a device called test-relay sits between sensor and bridge");

/* It has no driver. Its managed resources are the parts of the board. */
static struct platform_device *board;
static struct dentry *dir;

static void remove_device(void *data)
{
	struct platform_device *device = data;

	/* An open file may keep the device for longer than this module keeps the node. */
	platform_device_del(device);
	device_remove_software_node(&device->dev);
	platform_device_put(device);
}

static int add_device(struct device *owner, const char *name, const struct software_node *node)
{
	struct platform_device_info info = {
		.name = name,
		.id = PLATFORM_DEVID_NONE,
		.swnode = node,
		.dma_mask = DMA_BIT_MASK(32),
	};
	struct platform_device *device = platform_device_register_full(&info);

	return PTR_ERR_OR_ZERO(device) ?:
	       devm_add_action_or_reset(owner, remove_device, device);
}

static int add_bridge(struct device *owner)
{
	if (!strcmp(bridge, "rust"))
		return add_device(owner, bridge_id, firmware_bridge());
	if (!strcmp(bridge, "c"))
		return bridge_register(owner, driver_name) ?:
		       add_device(owner, BRIDGE_DEVICE, firmware_bridge());
	return dev_err_probe(owner, -EINVAL, "bridge must be c or rust\n");
}

static int assemble(struct device *owner)
{
	const struct model *model = model_find(sensor);
	const char *consumer;

	if (!model)
		return dev_err_probe(owner, -EINVAL, "sensor must be imx219, ov5647 or ccs\n");
	consumer = devm_kasprintf(owner, GFP_KERNEL, "%d-%04x", BOARD_BUS, model->address);
	if (!consumer)
		return -ENOMEM;

	if (link_frequency > 0) {
		description.link_frequencies[0] = link_frequency;
		description.num_link_frequencies = 1;
	} else if (!link_frequency) {
		memcpy(description.link_frequencies, model->link_frequencies,
		       sizeof(model->link_frequencies));
		description.num_link_frequencies = model->num_link_frequencies;
	}

	chip_init(model, chip_id ?: model->id, dir);
	picture_init(dir);
	return log_init(owner, dir) ?:
	       power_init(owner, model, consumer, clock_rate ?: model->clock_rate, dir) ?:
	       firmware_init(owner, &description) ?:
	       bus_init(owner, model, dir) ?:
	       (description.lens ? bus_add_lens(owner) : 0) ?:
	       bus_add_sensor(owner, id ?: model->device_name, firmware_sensor()) ?:
	       (description.relay ? add_device(owner, "test-relay", firmware_relay()) : 0) ?:
	       add_bridge(owner);
}

static void board_exit(void)
{
	debugfs_remove(dir);
	devres_release_group(&board->dev, board);
	platform_device_unregister(board);
}
module_exit(board_exit);

static int __init board_init(void)
{
	int ret;

	board = platform_device_register_simple("test-board", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(board))
		return PTR_ERR(board);
	if (!devres_open_group(&board->dev, board, GFP_KERNEL)) {
		platform_device_unregister(board);
		return -ENOMEM;
	}
	dir = debugfs_create_dir(KBUILD_MODNAME, NULL);
	ret = assemble(&board->dev);
	if (ret)
		board_exit();
	return ret;
}
module_init(board_init);

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("An emulated board with a camera sensor and a bridge");
MODULE_LICENSE("GPL");
