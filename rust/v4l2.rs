// SPDX-License-Identifier: GPL-2.0

//! Safe abstractions for Video4Linux2 drivers.

mod bindings;
