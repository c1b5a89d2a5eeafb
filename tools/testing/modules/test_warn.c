// SPDX-License-Identifier: GPL-2.0
/*
 * Sets off a kernel warning when loaded, to prove that scripts/vm notices one.
 */

#include <linux/bug.h>
#include <linux/module.h>

static int __init test_warn_init(void)
{
	WARN(1, "deliberate warning\n");
	return 0;
}
module_init(test_warn_init);

MODULE_DESCRIPTION("Deliberate kernel warning");
MODULE_LICENSE("GPL");
