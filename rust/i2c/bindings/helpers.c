// SPDX-License-Identifier: GPL-2.0
/*
 * Macros that bindgen cannot evaluate.
 */

#include "bindings.h"

#ifdef __BINDGEN__
const u32 RUST_CONST_HELPER_CCI_REG_WIDTH_SHIFT = CCI_REG_WIDTH_SHIFT;
const u32 RUST_CONST_HELPER_CCI_REG_LE = CCI_REG_LE;
#endif
