/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The C headers that the helpers use.
 */

#include <linux/device.h>
#include <linux/gpio/consumer.h>
#include <linux/pm_runtime.h>
#include <linux/reset.h>
