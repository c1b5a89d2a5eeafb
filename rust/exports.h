/* SPDX-License-Identifier: GPL-2.0 */
/*
 * For the generated lists that export the symbols of a crate and its helpers to drivers.
 */

#include <linux/export.h>

/* Only the address matters, so any type will do. */
#define EXPORT_RUST(sym) extern int sym; EXPORT_SYMBOL_GPL(sym)
