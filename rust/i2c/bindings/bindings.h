/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The C headers that the crate has bindings for. bindgen_parameters picks from them.
 */

#include <linux/i2c.h>
#include <media/v4l2-cci.h>
