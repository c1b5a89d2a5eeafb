// SPDX-License-Identifier: GPL-2.0
/*
 * Exports dma-bufs that behave like memory behind a cache that is not coherent.
 *
 * Userspace maps the "memory", and the kernel maps the "cache". Only begin_cpu_access() fills the
 * cache, and only end_cpu_access() writes it back. As for DMA_BUF_IOCTL_SYNC, DMA_FROM_DEVICE is a
 * read and DMA_TO_DEVICE a write. An importer that does not bracket its accesses, or declares the
 * wrong kind, reads stale bytes and loses its writes.
 *
 * Ioctl 0 on /dev/test_exporter returns a new dma-buf, with the argument as its size. Ioctl 4 does
 * so too, and a writer then has the dma-buf until the file is closed.
 */

#include <linux/dma-buf.h>
#include <linux/dma-fence.h>
#include <linux/dma-resv.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#define EXPORT_WITH_FENCE 4

/* The private data of a dma-buf is its memory, followed by its cache. */
static void *cache_of(struct dma_buf *dmabuf)
{
	return dmabuf->priv + dmabuf->size;
}

static struct sg_table *exporter_map(struct dma_buf_attachment *attachment,
				     enum dma_data_direction direction)
{
	return ERR_PTR(-EOPNOTSUPP);
}

static void exporter_unmap(struct dma_buf_attachment *attachment, struct sg_table *table,
			   enum dma_data_direction direction)
{
}

static int exporter_begin(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	if (direction != DMA_TO_DEVICE)
		memcpy(cache_of(dmabuf), dmabuf->priv, dmabuf->size);
	return 0;
}

static int exporter_end(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	if (direction != DMA_FROM_DEVICE)
		memcpy(dmabuf->priv, cache_of(dmabuf), dmabuf->size);
	return 0;
}

static int exporter_vmap(struct dma_buf *dmabuf, struct iosys_map *map)
{
	iosys_map_set_vaddr(map, cache_of(dmabuf));
	return 0;
}

static int exporter_mmap(struct dma_buf *dmabuf, struct vm_area_struct *vma)
{
	return remap_vmalloc_range(vma, dmabuf->priv, vma->vm_pgoff);
}

static void exporter_release(struct dma_buf *dmabuf)
{
	vfree(dmabuf->priv);
}

static const struct dma_buf_ops exporter_ops = {
	.map_dma_buf = exporter_map,
	.unmap_dma_buf = exporter_unmap,
	.begin_cpu_access = exporter_begin,
	.end_cpu_access = exporter_end,
	.vmap = exporter_vmap,
	.mmap = exporter_mmap,
	.release = exporter_release,
};

static const char *fence_name(struct dma_fence *fence)
{
	return KBUILD_MODNAME;
}

static const struct dma_fence_ops fence_ops = {
	.get_driver_name = fence_name,
	.get_timeline_name = fence_name,
};

static int add_writer(struct file *file, struct dma_buf *dmabuf)
{
	struct dma_fence *fence = file->private_data;
	int ret;

	dma_resv_lock(dmabuf->resv, NULL);
	ret = dma_resv_reserve_fences(dmabuf->resv, 1);
	if (!ret)
		dma_resv_add_fence(dmabuf->resv, fence, DMA_RESV_USAGE_WRITE);
	dma_resv_unlock(dmabuf->resv);
	return ret;
}

static int exporter_open(struct inode *inode, struct file *file)
{
	struct dma_fence *fence = kzalloc_obj(*fence);

	if (!fence)
		return -ENOMEM;
	dma_fence_init(fence, &fence_ops, NULL, dma_fence_context_alloc(1), 1);
	file->private_data = fence;
	return 0;
}

static int exporter_close(struct inode *inode, struct file *file)
{
	dma_fence_signal(file->private_data);
	dma_fence_put(file->private_data);
	return 0;
}

static long exporter_ioctl(struct file *file, unsigned int command, unsigned long size)
{
	DEFINE_DMA_BUF_EXPORT_INFO(info);
	struct dma_buf *dmabuf;
	int fd;

	if (!size || size > SZ_16M)
		return -EINVAL;

	info.ops = &exporter_ops;
	info.size = PAGE_ALIGN(size);
	info.flags = O_RDWR;
	info.priv = vmalloc_user(2 * info.size);
	if (!info.priv)
		return -ENOMEM;

	dmabuf = dma_buf_export(&info);
	if (IS_ERR(dmabuf)) {
		vfree(info.priv);
		return PTR_ERR(dmabuf);
	}

	fd = command == EXPORT_WITH_FENCE ? add_writer(file, dmabuf) : 0;
	if (!fd)
		fd = dma_buf_fd(dmabuf, O_CLOEXEC);
	if (fd < 0)
		dma_buf_put(dmabuf);
	return fd;
}

static const struct file_operations exporter_fops = {
	.owner = THIS_MODULE,
	.open = exporter_open,
	.release = exporter_close,
	.unlocked_ioctl = exporter_ioctl,
};

static struct miscdevice exporter = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "test_exporter",
	.fops = &exporter_fops,
};
module_misc_device(exporter);

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("A dma-buf exporter that needs CPU access to be bracketed");
MODULE_IMPORT_NS("DMA_BUF");
MODULE_LICENSE("GPL");
