// SPDX-License-Identifier: GPL-2.0

//! Finds the bytes of a frame on the bus, for either allocator.

use kernel::{
    device::{
        Bound,
        Device, //
    },
    dma::DmaAddress,
    prelude::*, //
};
use v4l2::{
    dma::{
        self,
        BufferData,
        DmaContig,
        DmaSg,
        Segment, //
    },
    Allocator,
    Buffer,
    Direction, //
};

pub(crate) type Contiguous = DmaContig;
pub(crate) type Scattered = DmaSg<Descriptors>;

/// An allocator that the engine can work with.
pub(crate) trait Memory: Allocator + Sized {
    /// Returns the address of byte `offset`, and the most bytes that can follow it on the bus.
    fn locate<D: Direction>(buffer: &Buffer<D, Self>, offset: u32) -> Result<(DmaAddress, u32)>;
}

impl Memory for Contiguous {
    fn locate<D: Direction>(buffer: &Buffer<D, Self>, offset: u32) -> Result<(DmaAddress, u32)> {
        Ok((buffer.dma_address(0)? + DmaAddress::from(offset), u32::MAX))
    }
}

/// The segments of a buffer. The device walks no list, so the interrupt handler does.
pub(crate) struct Descriptors(KVVec<Segment>);

impl BufferData for Descriptors {
    fn new(_device: &Device<Bound>, memory: &dma::Memory<'_>) -> Result<Self> {
        let mut segments = KVVec::with_capacity(memory.segments(0).count(), GFP_KERNEL)?;
        for segment in memory.segments(0) {
            segments.push_within_capacity(segment)?;
        }
        Ok(Self(segments))
    }
}

impl Memory for Scattered {
    fn locate<D: Direction>(buffer: &Buffer<D, Self>, offset: u32) -> Result<(DmaAddress, u32)> {
        let mut offset = offset + buffer.data_offset(0)?;
        buffer.with_data(|descriptors| {
            for segment in &descriptors.0 {
                if offset < segment.length {
                    return Ok((
                        segment.address + DmaAddress::from(offset),
                        segment.length - offset,
                    ));
                }
                offset -= segment.length;
            }
            Err(EINVAL)
        })?
    }
}
