/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The header from which scripts/kbuild/control-names takes the standard controls.
 */

#include <linux/v4l2-controls.h>
