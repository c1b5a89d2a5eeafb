// SPDX-License-Identifier: GPL-2.0
/*
 * Occupies each system workqueue until it is unloaded, as a work item does that is waiting in
 * request_module(). Whatever flushes one of them waits as long.
 */

#include <linux/completion.h>
#include <linux/module.h>
#include <linux/workqueue.h>

static DECLARE_COMPLETION(unloading);
static struct work_struct items[3];

static void block(struct work_struct *work)
{
	wait_for_completion(&unloading);
}

static int __init blocker_init(void)
{
	struct workqueue_struct *queues[] = { system_percpu_wq, system_dfl_wq, system_long_wq };

	for (int i = 0; i < ARRAY_SIZE(items); i++) {
		INIT_WORK(&items[i], block);
		queue_work(queues[i], &items[i]);
	}
	return 0;
}
module_init(blocker_init);

static void __exit blocker_exit(void)
{
	complete_all(&unloading);
	for (int i = 0; i < ARRAY_SIZE(items); i++)
		flush_work(&items[i]);
}
module_exit(blocker_exit);

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("Blocks a work item on each system workqueue");
MODULE_LICENSE("GPL");
