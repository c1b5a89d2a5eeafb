// SPDX-License-Identifier: GPL-2.0
/* The three chips that the board can carry. */

#include <linux/array_size.h>
#include <linux/bits.h>
#include <linux/gpio/machine.h>
#include <linux/string.h>
#include <linux/unaligned.h>

#include "board.h"

static void imx219_decode(const u8 *registers, struct shot *shot)
{
	shot->streaming = registers[0x0100] & BIT(0);
	shot->width = get_unaligned_be16(&registers[0x016c]);
	shot->height = get_unaligned_be16(&registers[0x016e]);
	shot->depth = registers[0x018d];
	shot->exposure = get_unaligned_be16(&registers[0x015a]);
	shot->gain = 256 * get_unaligned_be16(&registers[0x0158]) / (256 - registers[0x0157]);
	shot->hflip = registers[0x0172] & BIT(0);
	shot->vflip = registers[0x0172] & BIT(1);
}

static void ov5647_decode(const u8 *registers, struct shot *shot)
{
	shot->streaming = registers[0x0100] & BIT(0) && !registers[0x4202];
	shot->width = get_unaligned_be16(&registers[0x3808]);
	shot->height = get_unaligned_be16(&registers[0x380a]);
	shot->depth = registers[0x3034] & 0xf;
	shot->exposure = get_unaligned_be24(&registers[0x3500]) >> 4;
	shot->gain = 16 * (get_unaligned_be16(&registers[0x350a]) & 0x3ff);
	/* The array is read from the right unless this bit is set. */
	shot->hflip = !(registers[0x3821] & BIT(1));
	shot->vflip = registers[0x3820] & BIT(1);
}

static void ccs_decode(const u8 *registers, struct shot *shot)
{
	shot->streaming = registers[0x0100] & BIT(0);
	shot->width = get_unaligned_be16(&registers[0x034c]);
	shot->height = get_unaligned_be16(&registers[0x034e]);
	shot->depth = 10;
	shot->exposure = get_unaligned_be16(&registers[0x0202]);
	shot->gain = 16 * get_unaligned_be16(&registers[0x0204]);
	shot->hflip = registers[0x0101] & BIT(0);
	shot->vflip = registers[0x0101] & BIT(1);
}

static const struct model models[] = {
	{
		.name = "imx219",
		.device_name = "imx219",
		.address = 0x10,
		.id_register = 0x0000,
		.id = 0x0219,
		.clock_rate = 24000000,
		.supplies = { "VANA", "VDIG", "VDDL" },
		.num_supplies = 3,
		/* Its device tree binding has a "reset" that is active while the chip runs. */
		.pin = "reset",
		.pin_flags = GPIO_ACTIVE_HIGH,
		.pin_runs = true,
		.wake_us = 1500,
		.link_frequencies = { 456000000 },
		.num_link_frequencies = 1,
		.black = 64,
		.decode = imx219_decode,
	}, {
		.name = "ov5647",
		.device_name = "ov5647",
		.address = 0x36,
		.id_register = 0x300a,
		.id = 0x5647,
		.clock_rate = 25000000,
		.supplies = { "avdd", "dovdd", "dvdd" },
		.num_supplies = 3,
		.pin = "pwdn",
		.pin_flags = GPIO_ACTIVE_HIGH,
		.pin_runs = false,
		.wake_us = 20000,
		.link_frequencies = { 218750000, 145833300 },
		.num_link_frequencies = 2,
		.red_y = 1,
		.black = 64,
		.decode = ov5647_decode,
	}, {
		.name = "ccs",
		.device_name = "rust-sensor",
		.address = 0x10,
		.id_register = 0x0000,
		.id = 0x5256,
		.clock_rate = 24000000,
		.supplies = { "vdd" },
		.num_supplies = 1,
		.pin = "reset",
		.pin_flags = GPIO_ACTIVE_LOW,
		.pin_runs = true,
		.link_frequencies = { 240000000 },
		.num_link_frequencies = 1,
		.decode = ccs_decode,
	},
};

const struct model *model_find(const char *name)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(models); i++)
		if (!strcmp(models[i].name, name))
			return &models[i];
	return NULL;
}
