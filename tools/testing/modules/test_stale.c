// SPDX-License-Identifier: GPL-2.0
/*
 * Tells what an allocator would hand out if it forgot to clear its memory.
 *
 * Any ioctl on /dev/test_stale allocates as many bytes as its argument says. It returns how many of
 * them equal the command, and so are left from an earlier user.
 */

#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/vmalloc.h>

static long stale_ioctl(struct file *file, unsigned int byte, unsigned long size)
{
	long count = 0;
	u8 *memory;

	if (!size || size > SZ_64M)
		return -EINVAL;

	memory = vmalloc(size);
	if (!memory)
		return -ENOMEM;

	while (size--)
		count += READ_ONCE(memory[size]) == byte;
	vfree(memory);
	return count;
}

static const struct file_operations stale_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = stale_ioctl,
};

static struct miscdevice stale = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "test_stale",
	.fops = &stale_fops,
};
module_misc_device(stale);

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("Counts stale bytes in memory that has not been cleared");
MODULE_LICENSE("GPL");
