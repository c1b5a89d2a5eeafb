/* SPDX-License-Identifier: GPL-2.0 */
/* What the parts of the test board share. Documentation/board.rst describes it. */

#ifndef TEST_BOARD_H
#define TEST_BOARD_H

#include <linux/types.h>

struct dentry;
struct device;
struct i2c_adapter;
struct i2c_msg;
struct seq_file;
struct software_node;

#define BOARD_BUS		10
#define BOARD_MAX_SUPPLIES	3
#define BOARD_MAX_FREQUENCIES	2

/* The picture that a chip's registers ask for. */
struct shot {
	bool streaming;
	u32 width;
	u32 height;
	u32 depth;
	/* In lines. */
	u32 exposure;
	/* 256 is no gain. */
	u32 gain;
	bool hflip;
	bool vflip;
};

/* What a data sheet says. */
struct model {
	const char *name;
	const char *device_name;
	u16 address;
	u16 id_register;
	u16 id;
	u32 clock_rate;
	const char *supplies[BOARD_MAX_SUPPLIES];
	unsigned int num_supplies;
	/* The name of the one GPIO, its flags in the firmware, and the level at which the chip runs. */
	const char *pin;
	unsigned long pin_flags;
	bool pin_runs;
	/* How long the chip is deaf after it has got its supplies and that level. */
	unsigned int wake_us;
	u64 link_frequencies[BOARD_MAX_FREQUENCIES];
	unsigned int num_link_frequencies;
	/* Where red is in each square of four pixels, with no flip. */
	unsigned int red_x;
	unsigned int red_y;
	/* The value of a dark pixel, of 10 bits. */
	unsigned int black;
	void (*decode)(const u8 *registers, struct shot *shot);
};

/* What the firmware says. A negative number leaves its property out. */
struct description {
	bool endpoint;
	int lanes;
	u64 link_frequencies[BOARD_MAX_FREQUENCIES];
	unsigned int num_link_frequencies;
	bool noncontinuous;
	int rotation;
	int orientation;
	bool lens;
	bool relay;
};

/* Counts down to a fault. Returns whether this call is the one to fail. */
static inline bool fault_is_due(u32 *countdown)
{
	return *countdown && !--*countdown;
}

/* models.c */
const struct model *model_find(const char *name);

/* chip.c */
void chip_init(const struct model *model, u16 id, struct dentry *dir);
void chip_set_supply(unsigned int index, bool on);
bool chip_get_supply(unsigned int index);
void chip_set_clock(bool on);
void chip_set_pin(bool level);
bool chip_get_pin(void);
int chip_access(u16 address, u8 *data, unsigned int length, bool write);
const struct model *chip_shot(struct shot *shot);

/* log.c */
int log_init(struct device *owner, struct dentry *dir);
__printf(1, 2) void log_line(const char *format, ...);

/* power.c */
int power_init(struct device *owner, const struct model *model, const char *consumer,
	       unsigned long clock_rate, struct dentry *dir);

/* bus.c */
int bus_init(struct device *owner, const struct model *model, struct dentry *dir);
int bus_add_sensor(struct device *owner, const char *name, const struct software_node *node);
int bus_add_lens(struct device *owner);

/* firmware.c */
int firmware_init(struct device *owner, const struct description *description);
const struct software_node *firmware_sensor(void);
const struct software_node *firmware_lens(void);
const struct software_node *firmware_relay(void);
const struct software_node *firmware_bridge(void);

/* lens.c */
#define LENS_ADDRESS 0x0c
int lens_init(struct device *owner, struct i2c_adapter *adapter);
int lens_message(const struct i2c_msg *message);

/* picture.c */
void picture_init(struct dentry *dir);
void picture_draw(const struct model *model, const struct shot *shot, void *pixels);

/* bridge.c */
#define BRIDGE_DEVICE "test-bridge"
int bridge_register(struct device *owner, const char *driver_name);

#endif
