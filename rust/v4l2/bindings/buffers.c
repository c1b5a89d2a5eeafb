// SPDX-License-Identifier: GPL-2.0
/*
 * The part of helpers.c that is about queues, buffers and their memory.
 */

#include <linux/dma-mapping.h>
#include <linux/dma-resv.h>
#include <linux/math.h>
#include <linux/mm.h>
#include <linux/moduleparam.h>
#include <linux/sizes.h>

__poll_t rust_v4l2_helper_poll_requested_events(const poll_table *table)
{
	return poll_requested_events(table);
}

bool rust_v4l2_helper_vb2_has_error(struct vb2_queue *q)
{
	return q->error;
}

bool rust_v4l2_helper_vb2_has_queued_buffers(struct vb2_queue *q)
{
	return !list_empty(&q->queued_list);
}

bool rust_v4l2_helper_vb2_last_buffer_dequeued(struct vb2_queue *q)
{
	return q->last_buffer_dequeued;
}

void rust_v4l2_helper_vb2_clear_last_buffer_dequeued(struct vb2_queue *q)
{
	vb2_clear_last_buffer_dequeued(q);
}

bool rust_v4l2_helper_vb2_has_done_buffers(struct vb2_queue *q)
{
	guard(spinlock_irqsave)(&q->done_lock);
	return !list_empty(&q->done_list);
}

bool rust_v4l2_helper_vb2_is_busy(struct vb2_queue *q)
{
	return vb2_is_busy(q);
}

bool rust_v4l2_helper_vb2_is_streaming(struct vb2_queue *q)
{
	return vb2_is_streaming(q);
}

bool rust_v4l2_helper_vb2_fileio_is_active(struct vb2_queue *q)
{
	return vb2_fileio_is_active(q);
}

/* Neither DMA allocator splits a buffer at the default segment size of 64 KiB. */
void rust_v4l2_helper_vb2_use_dma(struct vb2_queue *q)
{
	q->allow_cache_hints = true;
	/* A cgroup that is at its limit gets fewer buffers, and keeps its processes. */
	q->gfp_flags |= __GFP_ACCOUNT | __GFP_RETRY_MAYFAIL;
	if (q->dev->dma_parms)
		dma_set_max_seg_size(q->dev, UINT_MAX);
}

/*
 * Applies the cache hints of this one QBUF, where videobuf2 would keep them for all later ones. It
 * also keeps vb2_buffer_done() from syncing a frame with interrupts off.
 */
void rust_v4l2_helper_vb2_plan_cache_syncs(struct vb2_buffer *vb)
{
	vb->skip_cache_sync_on_prepare = vb->memory == VB2_MEMORY_DMABUF ||
		to_vb2_v4l2_buffer(vb)->flags & V4L2_BUF_FLAG_NO_CACHE_CLEAN;
	vb->skip_cache_sync_on_finish = true;
}

/* Returns whether the sync that was put off is wanted, and lets the allocator make it. */
bool rust_v4l2_helper_vb2_owes_cache_sync(struct vb2_buffer *vb)
{
	vb->skip_cache_sync_on_finish = vb->memory == VB2_MEMORY_DMABUF ||
		vb->vb2_queue->is_output ||
		to_vb2_v4l2_buffer(vb)->flags & V4L2_BUF_FLAG_NO_CACHE_INVALIDATE;
	return !vb->skip_cache_sync_on_finish;
}

/*
 * Waits for the fences that CPU access to @fd would wait for, if it is a dma-buf. The caller holds
 * the node's lock, which this gives up while it sleeps.
 */
int rust_v4l2_helper_await_fences(struct video_device *vdev, int fd, bool write)
{
	enum dma_resv_usage usage = dma_resv_usage_rw(write);
	struct dma_buf *dmabuf = dma_buf_get(fd);
	long left = 0;

	if (IS_ERR(dmabuf))
		return 0;
	if (!dma_resv_test_signaled(dmabuf->resv, usage)) {
		mutex_unlock(vdev->lock);
		while (!left && video_is_registered(vdev))
			left = dma_resv_wait_timeout(dmabuf->resv, usage, true, HZ / 10);
		mutex_lock(vdev->lock);
	}
	dma_buf_put(dmabuf);
	return video_is_registered(vdev) ? min(left, 0L) : -ENODEV;
}

/* Returns 0 if @fd is no dma-buf. */
size_t rust_v4l2_helper_dmabuf_size(int fd)
{
	struct dma_buf *dmabuf = dma_buf_get(fd);
	size_t size;

	if (IS_ERR(dmabuf))
		return 0;
	size = dmabuf->size;
	dma_buf_put(dmabuf);
	return size;
}

/*
 * The CPU reads an output buffer, and may also write a capture buffer. A dma-buf takes
 * DMA_FROM_DEVICE for a read, so this is not the direction of the queue.
 */
static enum dma_data_direction cpu_direction(struct vb2_queue *q)
{
	return q->is_output ? DMA_FROM_DEVICE : DMA_BIDIRECTIONAL;
}

/* These two keep the DMA_BUF namespace out of the drivers. */
int rust_v4l2_helper_begin_cpu_access(struct dma_buf *dmabuf, struct vb2_queue *q)
{
	return dma_buf_begin_cpu_access(dmabuf, cpu_direction(q));
}

void rust_v4l2_helper_end_cpu_access(struct dma_buf *dmabuf, struct vb2_queue *q)
{
	dma_buf_end_cpu_access(dmabuf, cpu_direction(q));
}

/*
 * These two reach memory that userspace may be writing. Rust must not see the accesses, or it could
 * assume that the bytes stay as they are.
 */
void rust_v4l2_helper_copy_shared(void *to, const void *from, size_t length)
{
	if (likely(abs_diff((uintptr_t)to, (uintptr_t)from) >= length))
		memcpy(to, from, length);
	else
		memmove(to, from, length);
}

void rust_v4l2_helper_fill_shared(void *to, u8 value, size_t length)
{
	memset(to, value, length);
}

static unsigned int device_memory_mb;
module_param(device_memory_mb, uint, 0644);
MODULE_PARM_DESC(device_memory_mb,
		 "MiB of buffers for each device (default: a quarter of the RAM, at most 1024)");

size_t rust_v4l2_helper_device_memory_limit(void)
{
	size_t chosen = (size_t)READ_ONCE(device_memory_mb) * SZ_1M;

	return chosen ?: min_t(size_t, totalram_pages() * PAGE_SIZE / 4, SZ_1G);
}

size_t rust_v4l2_helper_total_memory_limit(void)
{
	return max_t(size_t, totalram_pages() * PAGE_SIZE / 2,
		     rust_v4l2_helper_device_memory_limit());
}

/* Returns a reference to the page at @address, which must be from vmalloc(). */
void *rust_v4l2_helper_hold_page(const void *address)
{
	struct page *page = vmalloc_to_page(address);

	get_page(page);
	return page;
}

/* Drops the reference if it is the last one, or if @force is set. Returns whether it did. */
bool rust_v4l2_helper_release_page(void *page, bool force)
{
	if (!force && page_ref_count(page) > 1)
		return false;
	put_page(page);
	return true;
}
