// SPDX-License-Identifier: GPL-2.0

//! A buffer offers only what its allocator has.

use v4l2::dma::DmaContig;
use v4l2::dma::DmaSg;
use v4l2::prelude::*;

pub fn address_from_vmalloc(buffer: CaptureBuffer<Vmalloc>) {
    let _ = buffer.dma_address(0); //~ ERROR no method named `dma_address`
    let _ = buffer.with_data(|_| ()); //~ ERROR no method named `with_data`
}

pub fn address_from_scatter_list(buffer: CaptureBuffer<DmaSg<()>>) {
    let _ = buffer.dma_address(0); //~ ERROR no method named `dma_address`
}

pub fn view_of_dma_memory(buffer: CaptureBuffer<DmaContig>) {
    let _ = buffer.plane(0); //~ ERROR no method named `plane`
}
