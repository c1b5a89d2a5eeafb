// SPDX-License-Identifier: GPL-2.0
/* The record of what has happened on the board's wires. A write to its file empties it. */

#include <linux/cleanup.h>
#include <linux/debugfs.h>
#include <linux/device.h>
#include <linux/seq_buf.h>
#include <linux/sizes.h>
#include <linux/spinlock.h>

#include "board.h"

#define LOG_SIZE SZ_128K

static DEFINE_SPINLOCK(lock);
static struct seq_buf text;

void log_line(const char *format, ...)
{
	struct va_format line = { .fmt = format };
	va_list args;

	va_start(args, format);
	line.va = &args;
	scoped_guard(spinlock_irqsave, &lock)
		seq_buf_printf(&text, "%pV\n", &line);
	va_end(args);
}

/* Lines are only added, so those below the length can be copied without the lock. */
static ssize_t log_read(struct file *file, char __user *to, size_t count, loff_t *position)
{
	size_t length;

	scoped_guard(spinlock_irqsave, &lock) {
		if (seq_buf_has_overflowed(&text))
			return -EOVERFLOW;
		length = seq_buf_used(&text);
	}
	return simple_read_from_buffer(to, count, position, text.buffer, length);
}

static ssize_t log_write(struct file *file, const char __user *from, size_t count, loff_t *position)
{
	guard(spinlock_irqsave)(&lock);
	seq_buf_clear(&text);
	return count;
}

static const struct debugfs_short_fops log_fops = {
	.read = log_read,
	.write = log_write,
};

int log_init(struct device *owner, struct dentry *dir)
{
	char *buffer = devm_kzalloc(owner, LOG_SIZE, GFP_KERNEL);

	if (!buffer)
		return -ENOMEM;
	seq_buf_init(&text, buffer, LOG_SIZE);
	debugfs_create_file("log", 0600, dir, NULL, &log_fops);
	return 0;
}
