// SPDX-License-Identifier: GPL-2.0
/*
 * Dirties the memory that the kernel will hand out next.
 *
 * Any ioctl on /dev/test_stale fills free pages with its command, which is a byte. It then allocates
 * as many bytes as its argument says without clearing them, and returns how many are dirty.
 */

#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/vmalloc.h>

/* Takes more blocks of each small size than the allocator keeps at hand, and frees them dirty. */
static void dirty(u8 byte)
{
	struct page *page, *next;
	unsigned int order, i;
	LIST_HEAD(taken);

	for (order = 0; order <= 5; order++) {
		for (i = 0; i < 128 >> order; i++) {
			page = alloc_pages(GFP_KERNEL | __GFP_COMP, order);
			if (!page)
				break;
			memset(page_address(page), byte, PAGE_SIZE << order);
			list_add(&page->lru, &taken);
		}
	}
	list_for_each_entry_safe(page, next, &taken, lru) {
		list_del(&page->lru);
		put_page(page);
	}
}

static long stale_ioctl(struct file *file, unsigned int byte, unsigned long size)
{
	long count = 0;
	u8 *memory;

	if (!size || size > SZ_64M)
		return -EINVAL;

	dirty(byte);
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
MODULE_DESCRIPTION("Dirties free memory");
MODULE_LICENSE("GPL");
