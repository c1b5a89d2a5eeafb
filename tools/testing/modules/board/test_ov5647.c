// SPDX-License-Identifier: GPL-2.0
/* The kernel's own ov5647.c, which Debian does not build. */

#include <ov5647.c>
