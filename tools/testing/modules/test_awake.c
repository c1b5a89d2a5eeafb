// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps the guest's virtio devices out of a system sleep. Their queues do not survive one, and the
 * guest's files and output go through them.
 */

#include <linux/module.h>
#include <linux/pci.h>

static int __init awake_init(void)
{
	struct pci_dev *pdev = NULL;

	while ((pdev = pci_get_device(PCI_VENDOR_ID_REDHAT_QUMRANET, PCI_ANY_ID, pdev)))
		dev_pm_syscore_device(&pdev->dev, true);
	return 0;
}
module_init(awake_init);

static void __exit awake_exit(void)
{
}
module_exit(awake_exit);

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("Spares virtio devices the system sleep");
MODULE_LICENSE("GPL");
