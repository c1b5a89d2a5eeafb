// SPDX-License-Identifier: GPL-2.0
/*
 * Wrappers for inline functions and macros. Rust sees rust_v4l2_helper_foo() as bindings::foo().
 *
 * No helper may call into a videobuf2 allocator, or every driver would need that module.
 */

#include <linux/dma-mapping.h>
#include <linux/math.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "bindings.h"

#ifdef __BINDGEN__
#include "constants_generated.h"
#endif

/* Locks and work */

unsigned long rust_v4l2_helper_spin_lock_irqsave(spinlock_t *lock)
{
	unsigned long flags;

	spin_lock_irqsave(lock, flags);
	return flags;
}

void rust_v4l2_helper_spin_unlock_irqrestore(spinlock_t *lock, unsigned long flags)
{
	spin_unlock_irqrestore(lock, flags);
}

int rust_v4l2_helper_lock_interruptible(struct mutex *lock)
{
	return mutex_lock_interruptible(lock);
}

void rust_v4l2_helper_queue_unbound_work(struct work_struct *work)
{
	queue_work(system_dfl_wq, work);
}

/* This is in C because Linux 7.2 gives Rust no type for the result that would pass a CFI check. */
static enum hrtimer_restart queue_timed_work(struct hrtimer *timer)
{
	struct rust_v4l2_timed_work *timed = container_of(timer, typeof(*timed), timer);

	rust_v4l2_helper_queue_unbound_work(&timed->work);
	return HRTIMER_NORESTART;
}

void rust_v4l2_helper_init_work_timer(struct rust_v4l2_timed_work *timed)
{
	hrtimer_setup(&timed->timer, queue_timed_work, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
}

/* Modules and devices */

int rust_v4l2_helper_watch_modules(struct notifier_block *notifier)
{
	return register_module_notifier(notifier);
}

void rust_v4l2_helper_unwatch_modules(struct notifier_block *notifier)
{
	unregister_module_notifier(notifier);
}

int rust_v4l2_helper_register_platform_driver(struct platform_driver *driver, struct module *owner)
{
	return __platform_driver_register(driver, owner, NULL);
}

struct platform_device *rust_v4l2_helper_register_platform_device(const char *name)
{
	return platform_device_register_simple(name, PLATFORM_DEVID_NONE, NULL, 0);
}

static void interrupt_claim(void *unused)
{
}

/* Succeeds once each time that a device is bound. The caller holds the device's lock. */
int rust_v4l2_helper_claim_interrupt(struct device *dev)
{
	if (devm_is_action_added(dev, interrupt_claim, NULL))
		return -EBUSY;
	return devm_add_action(dev, interrupt_claim, NULL);
}

/* Nodes */

static void release_nothing(struct device *dev)
{
}

int rust_v4l2_helper_video_register(struct video_device *vdev, enum vfl_devnode_type type,
				    struct module *owner)
{
	int ret = __video_register_device(vdev, type, -1, 0, owner);

	/* If device_register() fails, the core keeps the reference that owns the name. */
	if (ret && vdev->dev.kobj.state_initialized) {
		vdev->dev.release = release_nothing;
		put_device(&vdev->dev);
	}
	return ret;
}

bool rust_v4l2_helper_video_is_registered(struct video_device *vdev)
{
	return video_is_registered(vdev);
}

/* For the buses on which media_set_bus_info() gives nothing. */
void rust_v4l2_helper_fill_bus_info(u8 *info, size_t size, struct device *dev)
{
	snprintf(info, size, "%s:%s", dev_bus_name(dev), dev_name(dev));
}

static int is_media_device(struct device *dev, const void *unused)
{
	return dev->bus && !strcmp(dev->bus->name, "media");
}

/* Tells whether applications find a /dev/mediaN below this device in sysfs. */
bool rust_v4l2_helper_has_media_device(struct device *dev)
{
	struct device *media = device_find_child(dev, NULL, is_media_device);

	put_device(media);
	return media;
}

/* Returns 0 if an event may be pending, and else why there is no use in waiting for one. */
int rust_v4l2_helper_wait_for_event(struct file *file)
{
	struct v4l2_fh *fh = file_to_v4l2_fh(file);

	if (!video_is_registered(fh->vdev))
		return -ENODEV;
	if (file->f_flags & O_NONBLOCK)
		return -ENOENT;
	return wait_event_interruptible(fh->wait,
					v4l2_event_pending(fh) || !video_is_registered(fh->vdev));
}

bool rust_v4l2_helper_ctrl_is_int(struct v4l2_ctrl *ctrl)
{
	return ctrl->is_int;
}

/* Queues and buffers */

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

/* Neither DMA allocator splits a buffer at the default segment size of 64 KiB. */
void rust_v4l2_helper_vb2_use_dma(struct vb2_queue *q)
{
	q->allow_cache_hints = true;
	if (q->dev->dma_parms)
		dma_set_max_seg_size(q->dev, UINT_MAX);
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

/* These two keep the DMA_BUF namespace out of the drivers. */
int rust_v4l2_helper_begin_cpu_access(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	return dma_buf_begin_cpu_access(dmabuf, direction);
}

void rust_v4l2_helper_end_cpu_access(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	dma_buf_end_cpu_access(dmabuf, direction);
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

#ifdef CONFIG_MEDIA_CONTROLLER
/* Returns the entity after @entity, or the first one for NULL. The graph must not change. */
struct media_entity *rust_v4l2_helper_media_next_entity(struct media_device *mdev,
							struct media_entity *entity)
{
	struct list_head *next = entity ? entity->graph_obj.list.next : mdev->entities.next;

	return next == &mdev->entities ? NULL : list_entry(next, typeof(*entity), graph_obj.list);
}

/* The node is live, so the operations must be complete before it can see them. */
void rust_v4l2_helper_media_devnode_set_fops(struct media_devnode *devnode,
					     const struct media_file_operations *fops)
{
	/* Pairs with the address dependency in each of the node's file operations. */
	smp_store_release(&devnode->fops, fops);
}
#endif
