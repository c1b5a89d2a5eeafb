// SPDX-License-Identifier: GPL-2.0
/*
 * Stops the build if the C compiler lays out a structure differently from rustc.
 */

#include <linux/build_bug.h>
#include <linux/stddef.h>

#include "bindings.h"
#include "layout_generated.h"
