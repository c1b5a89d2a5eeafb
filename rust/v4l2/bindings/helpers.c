// SPDX-License-Identifier: GPL-2.0
/*
 * Wrappers for inline functions and macros. Rust sees rust_v4l2_helper_foo() as bindings::foo().
 *
 * No helper may call into a videobuf2 allocator, v4l2-async or v4l2-fwnode, or every driver would
 * need that module.
 */

#include <linux/memcontrol.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/platform_device.h>
#include <linux/sched/mm.h>

#include "bindings.h"
#include "buffers.c"
#include "subdevs.c"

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

/* Returns a reference to the memory cgroup of the current task, or NULL. */
void *rust_v4l2_helper_get_memcg(void)
{
	return get_mem_cgroup_from_mm(current->mm);
}

void rust_v4l2_helper_put_memcg(void *memcg)
{
	mem_cgroup_put(memcg);
}

void *rust_v4l2_helper_use_memcg(void *memcg)
{
	return set_active_memcg(memcg);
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

bool rust_v4l2_helper_try_lock_device(struct device *dev)
{
	return device_trylock(dev);
}

void rust_v4l2_helper_unlock_device(struct device *dev)
{
	device_unlock(dev);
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

/* An unbind takes all resources off the device's list before it releases the first. */
bool rust_v4l2_helper_interrupt_is_claimed(struct device *dev)
{
	return devm_is_action_added(dev, interrupt_claim, NULL);
}

#ifdef CONFIG_PCI
/* Returns whether the interrupt was the device's. Allocating its vector again undoes this. */
bool rust_v4l2_helper_silence_pci_device(struct device *dev)
{
	struct pci_dev *pdev = to_pci_dev(dev);

	return pci_dev_msi_enabled(pdev) || pci_check_and_mask_intx(pdev);
}
#endif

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

/* Returns whether the last reference has gone, so that the file only waits for its release. */
bool rust_v4l2_helper_file_is_dead(struct file *file)
{
	return !file_count(file);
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
