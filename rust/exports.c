// SPDX-License-Identifier: GPL-2.0
/*
 * Exports the symbols of the crate and its helpers to drivers.
 */

#include <linux/export.h>
#include <linux/module.h>

/* Only the address matters, so any type will do. */
#define EXPORT_RUST(sym) extern int sym; EXPORT_SYMBOL_GPL(sym)

#include "exports_generated.h"

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("Rust abstractions for V4L2 drivers");
MODULE_IMPORT_NS("DMA_BUF");
MODULE_LICENSE("GPL");
