// SPDX-License-Identifier: GPL-2.0

//! Drivers cannot reach the C structures.

use v4l2::bindings::vb2_queue; //~ ERROR module `bindings` is private
