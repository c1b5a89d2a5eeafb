// SPDX-License-Identifier: GPL-2.0
/* A DW9714 voice coil motor, with a supply of its own. It only tells the log what happens to it. */

#include <linux/i2c.h>
#include <linux/regulator/driver.h>
#include <linux/regulator/machine.h>
#include <linux/stringify.h>
#include <linux/unaligned.h>

#include "board.h"

static bool is_on;

int lens_message(const struct i2c_msg *message)
{
	if (!READ_ONCE(is_on) || message->flags & I2C_M_RD || message->len != 2) {
		log_line("lens refused");
		return -ENXIO;
	}
	log_line("lens %u", get_unaligned_be16(message->buf) >> 4);
	return 0;
}

static int switch_supply(bool on)
{
	log_line("lens %s", on ? "on" : "off");
	WRITE_ONCE(is_on, on);
	return 0;
}

static int supply_enable(struct regulator_dev *supply)
{
	return switch_supply(true);
}

static int supply_disable(struct regulator_dev *supply)
{
	return switch_supply(false);
}

static int supply_is_enabled(struct regulator_dev *supply)
{
	return READ_ONCE(is_on);
}

static const struct regulator_ops supply_ops = {
	.enable = supply_enable,
	.disable = supply_disable,
	.is_enabled = supply_is_enabled,
};

static void remove_lens(void *client)
{
	i2c_unregister_device(client);
}

int lens_init(struct device *owner, struct i2c_adapter *adapter)
{
	static const struct regulator_desc desc = { .name = "vcc", .ops = &supply_ops };
	struct regulator_consumer_supply user =
		REGULATOR_SUPPLY("vcc", __stringify(BOARD_BUS) "-000c");
	struct regulator_init_data data = {
		.constraints.valid_ops_mask = REGULATOR_CHANGE_STATUS,
		.consumer_supplies = &user,
		.num_consumer_supplies = 1,
	};
	struct regulator_config config = { .dev = owner, .init_data = &data };
	struct i2c_board_info info = {
		I2C_BOARD_INFO("dw9714", LENS_ADDRESS),
		.swnode = firmware_lens(),
	};
	int ret = PTR_ERR_OR_ZERO(devm_regulator_register(owner, &desc, &config));
	struct i2c_client *client;

	if (ret)
		return ret;
	client = i2c_new_client_device(adapter, &info);
	return PTR_ERR_OR_ZERO(client) ?: devm_add_action_or_reset(owner, remove_lens, client);
}
