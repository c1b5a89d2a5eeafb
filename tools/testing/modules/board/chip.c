// SPDX-License-Identifier: GPL-2.0
/* The sensor chip: registers that answer only while it has supplies, a clock and no reset. */

#include <linux/bitmap.h>
#include <linux/cleanup.h>
#include <linux/debugfs.h>
#include <linux/jiffies.h>
#include <linux/ktime.h>
#include <linux/seq_file.h>
#include <linux/spinlock.h>
#include <linux/unaligned.h>

#include "board.h"

#define REGISTERS	0x10000
#define SOFTWARE_RESET	0x0103

/* Guards all of the chip. The clock is switched with interrupts off. */
static DEFINE_SPINLOCK(lock);

static const struct model *model;
static u16 id;
static unsigned long supplies;
static bool clock;
static bool pin;
static bool awake;
static ktime_t woke_at;
static unsigned long woke_at_jiffies;
static unsigned int wakes;
static unsigned int refused;
static u8 registers[REGISTERS];
static DECLARE_BITMAP(written, REGISTERS);

static void reset(void)
{
	unsigned int address;

	for_each_set_bit(address, written, REGISTERS)
		registers[address] = 0;
	bitmap_zero(written, REGISTERS);
	put_unaligned_be16(id, &registers[model->id_register]);
}

static void follow_power(void)
{
	bool was_awake = awake;

	awake = hweight_long(supplies) == model->num_supplies && pin == model->pin_runs;
	if (awake == was_awake)
		return;
	reset();
	wakes += awake;
	woke_at = ktime_get();
	woke_at_jiffies = jiffies;
}

/* A driver may wait by either clock, and a busy host lets them drift apart. */
static bool has_settled(void)
{
	return ktime_us_delta(ktime_get(), woke_at) >= model->wake_us ||
	       jiffies - woke_at_jiffies >= usecs_to_jiffies(model->wake_us);
}

void chip_set_supply(unsigned int index, bool on)
{
	guard(spinlock_irqsave)(&lock);
	log_line("supply %s %d", model->supplies[index], on);
	__assign_bit(index, &supplies, on);
	follow_power();
}

bool chip_get_supply(unsigned int index)
{
	return test_bit(index, &supplies);
}

void chip_set_clock(bool on)
{
	guard(spinlock_irqsave)(&lock);
	log_line("clock %d", on);
	clock = on;
}

void chip_set_pin(bool level)
{
	guard(spinlock_irqsave)(&lock);
	log_line("released %d", level == model->pin_runs);
	pin = level;
	follow_power();
}

bool chip_get_pin(void)
{
	return READ_ONCE(pin);
}

/* Reads or writes registers from @address on. Like a real chip, a deaf one does not acknowledge. */
int chip_access(u16 address, u8 *data, unsigned int length, bool write)
{
	guard(spinlock_irqsave)(&lock);
	if (!awake || !clock || !has_settled()) {
		refused++;
		return -ENXIO;
	}
	for (unsigned int i = 0; i < length; i++, address++) {
		if (!write) {
			data[i] = registers[address];
		} else if (address == SOFTWARE_RESET) {
			if (data[i] & BIT(0))
				reset();
		} else {
			registers[address] = data[i];
			__set_bit(address, written);
		}
	}
	return 0;
}

static void decode(struct shot *shot)
{
	model->decode(registers, shot);
	shot->streaming &= awake && clock;
}

const struct model *chip_shot(struct shot *shot)
{
	guard(spinlock_irqsave)(&lock);
	decode(shot);
	return model;
}

static int state_show(struct seq_file *file, void *unused)
{
	struct shot shot;

	guard(spinlock_irqsave)(&lock);
	decode(&shot);
	seq_printf(file, "supplies %lu\n", hweight_long(supplies));
	seq_printf(file, "clock %d\n", clock);
	seq_printf(file, "released %d\n", pin == model->pin_runs);
	seq_printf(file, "wakes %u\n", wakes);
	seq_printf(file, "refused %u\n", refused);
	seq_printf(file, "streaming %d\n", shot.streaming);
	seq_printf(file, "width %u\nheight %u\ndepth %u\n", shot.width, shot.height, shot.depth);
	seq_printf(file, "exposure %u\ngain %u\n", shot.exposure, shot.gain);
	seq_printf(file, "hflip %d\nvflip %d\n", shot.hflip, shot.vflip);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(state);

static int registers_show(struct seq_file *file, void *unused)
{
	unsigned int address;

	guard(spinlock_irqsave)(&lock);
	for_each_set_bit(address, written, REGISTERS)
		seq_printf(file, "%04x %02x\n", address, registers[address]);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(registers);

void chip_init(const struct model *chosen, u16 chosen_id, struct dentry *dir)
{
	model = chosen;
	id = chosen_id;
	pin = !model->pin_runs;
	debugfs_create_file("state", 0400, dir, NULL, &state_fops);
	debugfs_create_file("registers", 0400, dir, NULL, &registers_fops);
}
