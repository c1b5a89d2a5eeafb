// SPDX-License-Identifier: GPL-2.0

//! Stands in for the kernel's errors and vectors. An error keeps its reason here.

use crate::engine::refusal::Refusal;
use std::ops::{Deref, DerefMut};

pub(crate) type Result<T = (), E = Refusal> = std::result::Result<T, E>;

pub(crate) const EINVAL: Refusal = Refusal::Geometry;
pub(crate) const GFP_KERNEL_ACCOUNT: u32 = 0;

pub(crate) struct KVVec<T>(Vec<T>);

impl<T: Clone> KVVec<T> {
    pub(crate) fn from_elem(value: T, len: usize, _flags: u32) -> Result<Self> {
        Ok(Self(vec![value; len]))
    }
}

impl<T> Deref for KVVec<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for KVVec<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
