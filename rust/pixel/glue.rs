// SPDX-License-Identifier: GPL-2.0

//! Joins the engine to the buffers of `v4l2` and to the kernel's errors.

use crate::engine::{
    refusal::Refusal,
    rows::{
        ReadRows,
        WriteRows, //
    }, //
};
use kernel::prelude::*;
use v4l2::{
    Direction,
    Image,
    Rx, //
};

#[doc(hidden)]
impl From<Refusal> for Error {
    #[inline]
    fn from(_: Refusal) -> Self {
        EINVAL
    }
}

impl<D: Direction> ReadRows for Image<'_, D> {
    #[inline]
    fn read_row(&self, component: usize, y: u32, offset: usize, out: &mut [u8]) -> Result {
        self.row(component, y)?.read(offset, out)
    }
}

impl WriteRows for Image<'_, Rx> {
    #[inline]
    fn write_row(&mut self, component: usize, y: u32, offset: usize, data: &[u8]) -> Result {
        self.row(component, y)?.write(offset, data)
    }
}
