// SPDX-License-Identifier: GPL-2.0
/*
 * The chip's clock, regulators and GPIO.
 *
 * None has an owning module. A bound sensor would pin the board, whose unloading stands for pulling
 * the camera's cable.
 */

#include <linux/cleanup.h>
#include <linux/clk-provider.h>
#include <linux/clkdev.h>
#include <linux/debugfs.h>
#include <linux/gpio/driver.h>
#include <linux/gpio/machine.h>
#include <linux/mutex.h>
#include <linux/regulator/driver.h>
#include <linux/regulator/machine.h>

#include "board.h"

static unsigned long rate;
static u32 fail_clock;

/* Regulators are switched on side by side. */
static DEFINE_MUTEX(fail_supply_lock);
static u32 fail_supply;

static int clock_prepare(struct clk_hw *hw)
{
	return fault_is_due(&fail_clock) ? -EIO : 0;
}

static int clock_enable(struct clk_hw *hw)
{
	chip_set_clock(true);
	return 0;
}

static void clock_disable(struct clk_hw *hw)
{
	chip_set_clock(false);
}

static unsigned long clock_rate(struct clk_hw *hw, unsigned long parent_rate)
{
	return rate;
}

static const struct clk_ops clock_ops = {
	.prepare = clock_prepare,
	.enable = clock_enable,
	.disable = clock_disable,
	.recalc_rate = clock_rate,
};

static struct clk_hw clock = {
	.init = CLK_HW_INIT_NO_PARENT("test-board", &clock_ops, 0),
};

static int add_clock(struct device *owner, const char *consumer)
{
	return devm_clk_hw_register(owner, &clock) ?:
	       devm_clk_hw_register_clkdev(owner, &clock, NULL, consumer);
}

static int supply_enable(struct regulator_dev *supply)
{
	scoped_guard(mutex, &fail_supply_lock)
		if (fault_is_due(&fail_supply))
			return -EIO;
	chip_set_supply(rdev_get_id(supply), true);
	return 0;
}

static int supply_disable(struct regulator_dev *supply)
{
	chip_set_supply(rdev_get_id(supply), false);
	return 0;
}

static int supply_is_enabled(struct regulator_dev *supply)
{
	return chip_get_supply(rdev_get_id(supply));
}

static const struct regulator_ops supply_ops = {
	.enable = supply_enable,
	.disable = supply_disable,
	.is_enabled = supply_is_enabled,
};

static int add_supply(struct device *owner, const char *consumer, const char *name, int index)
{
	static struct regulator_desc descs[BOARD_MAX_SUPPLIES];
	struct regulator_consumer_supply user = REGULATOR_SUPPLY(name, consumer);
	struct regulator_init_data data = {
		.constraints.valid_ops_mask = REGULATOR_CHANGE_STATUS,
		.consumer_supplies = &user,
		.num_consumer_supplies = 1,
	};
	struct regulator_config config = { .dev = owner, .init_data = &data };

	descs[index] = (struct regulator_desc) {
		.name = name,
		.id = index,
		.type = REGULATOR_VOLTAGE,
		.ops = &supply_ops,
	};
	return PTR_ERR_OR_ZERO(devm_regulator_register(owner, &descs[index], &config));
}

static int pin_get(struct gpio_chip *chip, unsigned int offset)
{
	return chip_get_pin();
}

static int pin_set(struct gpio_chip *chip, unsigned int offset, int level)
{
	chip_set_pin(level);
	return 0;
}

static int pin_direction(struct gpio_chip *chip, unsigned int offset)
{
	return GPIO_LINE_DIRECTION_OUT;
}

static void remove_lookup(void *table)
{
	gpiod_remove_lookup_table(table);
}

static int add_pin(struct device *owner, const char *consumer, const struct model *model)
{
	static struct gpio_chip chip = {
		.label = "test-board",
		.base = -1,
		.ngpio = 1,
		.can_sleep = true,
		.get = pin_get,
		.set = pin_set,
		.direction_output = pin_set,
		.get_direction = pin_direction,
	};
	struct gpiod_lookup_table *table;

	table = devm_kzalloc(owner, struct_size(table, table, 2), GFP_KERNEL);
	if (!table)
		return -ENOMEM;
	table->dev_id = consumer;
	table->table[0] = GPIO_LOOKUP(chip.label, 0, model->pin, model->pin_flags);
	gpiod_add_lookup_table(table);
	chip.parent = owner;
	return devm_add_action_or_reset(owner, remove_lookup, table) ?:
	       devm_gpiochip_add_data(owner, &chip, NULL);
}

int power_init(struct device *owner, const struct model *model, const char *consumer,
	       unsigned long clock_rate, struct dentry *dir)
{
	int ret;

	rate = clock_rate;
	debugfs_create_u32("fail_clock", 0600, dir, &fail_clock);
	debugfs_create_u32("fail_supply", 0600, dir, &fail_supply);

	ret = add_clock(owner, consumer) ?: add_pin(owner, consumer, model);
	for (unsigned int i = 0; !ret && i < model->num_supplies; i++)
		ret = add_supply(owner, consumer, model->supplies[i], i);
	return ret;
}
