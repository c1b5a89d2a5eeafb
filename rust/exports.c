// SPDX-License-Identifier: GPL-2.0
/*
 * Exports the symbols of the crate and its helpers to drivers.
 */

#include <linux/export.h>

/* Only the address matters, so any type will do. */
#define EXPORT_RUST(sym) extern int sym; EXPORT_SYMBOL_GPL(sym)

#include "exports_generated.h"
