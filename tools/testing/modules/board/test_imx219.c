// SPDX-License-Identifier: GPL-2.0
/* The kernel's own imx219.c, with the I2C ID table that it needs where there is no device tree. */

#include <linux/i2c.h>

#undef module_i2c_driver
#define module_i2c_driver(driver)

#include <imx219.c>

static const struct i2c_device_id test_ids[] = {
	{ .name = "imx219" },
	{ }
};

static int __init test_add_driver(struct i2c_driver *driver)
{
	driver->id_table = test_ids;
	return i2c_add_driver(driver);
}

module_driver(imx219_i2c_driver, test_add_driver, i2c_del_driver);
