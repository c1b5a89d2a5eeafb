// SPDX-License-Identifier: GPL-2.0
/* Software nodes that say what a device tree would: CSI-2 links from the sensor to the bridge. */

#include <linux/device.h>
#include <linux/property.h>
#include <media/v4l2-fwnode.h>

#include "board.h"

enum {
	SENSOR, SENSOR_PORT, SENSOR_END, BRIDGE, BRIDGE_PORT, BRIDGE_END, LENS,
	RELAY, RELAY_IN_PORT, RELAY_IN_END, RELAY_OUT_PORT, RELAY_OUT_END, NODES
};

static const u32 lanes[] = { 1, 2, 3, 4, 5, 6, 7, 8 };
static u64 frequencies[BOARD_MAX_FREQUENCIES];

/* Each has room for the empty entry that ends it. */
static struct property_entry sensor[4];
static struct property_entry sensor_end[6];
static struct property_entry bridge_end[6];
static struct property_entry relay_in_end[6];
static struct property_entry relay_out_end[6];

static const struct software_node nodes[NODES] = {
	[SENSOR] = { "test-board-sensor", NULL, sensor },
	[SENSOR_PORT] = { "port@0", &nodes[SENSOR] },
	[SENSOR_END] = { "endpoint@0", &nodes[SENSOR_PORT], sensor_end },
	[BRIDGE] = { "test-board-bridge" },
	[BRIDGE_PORT] = { "port@0", &nodes[BRIDGE] },
	[BRIDGE_END] = { "endpoint@0", &nodes[BRIDGE_PORT], bridge_end },
	[LENS] = { "test-board-lens" },
	[RELAY] = { "test-board-relay" },
	[RELAY_IN_PORT] = { "port@0", &nodes[RELAY] },
	[RELAY_IN_END] = { "endpoint@0", &nodes[RELAY_IN_PORT], relay_in_end },
	[RELAY_OUT_PORT] = { "port@1", &nodes[RELAY] },
	[RELAY_OUT_END] = { "endpoint@0", &nodes[RELAY_OUT_PORT], relay_out_end },
};

static const struct software_node_ref_args to_sensor[] = { { .swnode = &nodes[SENSOR_END] } };
static const struct software_node_ref_args to_bridge[] = { { .swnode = &nodes[BRIDGE_END] } };
static const struct software_node_ref_args to_input[] = { { .swnode = &nodes[RELAY_IN_END] } };
static const struct software_node_ref_args to_output[] = { { .swnode = &nodes[RELAY_OUT_END] } };
static const struct software_node_ref_args to_lens[] = { { .swnode = &nodes[LENS] } };

static const struct software_node *group[NODES + 1];

static struct property_entry *describe_link(struct property_entry *next,
					    const struct description *description,
					    const struct software_node_ref_args *remote)
{
	*next++ = PROPERTY_ENTRY_REF_ARRAY_LEN("remote-endpoint", remote, 1);
	*next++ = PROPERTY_ENTRY_U32("bus-type", V4L2_FWNODE_BUS_TYPE_CSI2_DPHY);
	if (description->lanes > 0)
		*next++ = PROPERTY_ENTRY_U32_ARRAY_LEN("data-lanes", lanes, description->lanes);
	if (description->noncontinuous)
		*next++ = PROPERTY_ENTRY_BOOL("clock-noncontinuous");
	return next;
}

static void remove_nodes(void *unused)
{
	software_node_unregister_node_group(group);
}

int firmware_init(struct device *owner, const struct description *description)
{
	struct property_entry *next = sensor;
	unsigned int count = 0;
	int ret;

	if (description->lanes > (int)ARRAY_SIZE(lanes))
		return -EINVAL;
	if (description->rotation >= 0)
		*next++ = PROPERTY_ENTRY_U32("rotation", description->rotation);
	if (description->orientation >= 0)
		*next++ = PROPERTY_ENTRY_U32("orientation", description->orientation);
	if (description->lens)
		*next++ = PROPERTY_ENTRY_REF_ARRAY("lens-focus", to_lens);

	describe_link(relay_in_end, description, to_sensor);
	describe_link(relay_out_end, description, to_bridge);
	describe_link(bridge_end, description, description->relay ? to_output : to_sensor);
	next = describe_link(sensor_end, description, description->relay ? to_input : to_bridge);
	memcpy(frequencies, description->link_frequencies, sizeof(frequencies));
	if (description->num_link_frequencies)
		*next = PROPERTY_ENTRY_U64_ARRAY_LEN("link-frequencies", frequencies,
						     description->num_link_frequencies);

	for (unsigned int i = 0; i < NODES; i++)
		if (description->endpoint || !nodes[i].parent)
			group[count++] = &nodes[i];
	ret = software_node_register_node_group(group);
	if (ret)
		return ret;

	/* Linux 7.3 would make the lens a supplier of the sensor, which it is not in a device tree. */
	fwnode_set_flag(software_node_fwnode(&nodes[SENSOR]), FWNODE_FLAG_LINKS_ADDED);
	return devm_add_action_or_reset(owner, remove_nodes, NULL);
}

const struct software_node *firmware_sensor(void)
{
	return &nodes[SENSOR];
}

const struct software_node *firmware_lens(void)
{
	return &nodes[LENS];
}

const struct software_node *firmware_relay(void)
{
	return &nodes[RELAY];
}

const struct software_node *firmware_bridge(void)
{
	return &nodes[BRIDGE];
}
