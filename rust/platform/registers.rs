// SPDX-License-Identifier: GPL-2.0

//! Memory-mapped registers.

use crate::series::Mapping;
use kernel::{
    device::Core,
    io::{
        mem::IoRequest,
        Io, //
    },
    platform::Device,
    prelude::*, //
};

/// A range of memory-mapped registers, which only this driver has.
///
/// Reads and writes work in any context. They give `EINVAL` for an offset that is outside the range
/// or not aligned, and `ENODEV` after the unbind. Put the value in a [`power::Hardware`], so that
/// it cannot be reached while the device is off.
#[doc(alias("devm_platform_ioremap_resource", "readl", "writel"))]
pub struct Registers(Mapping);

macro_rules! accessors {
    ($($type:ty: $read:ident $try_read:ident, $write:ident $try_write:ident;)*) => {$(
        #[doc = concat!("Reads the `", stringify!($type), "` at `offset`.")]
        #[inline]
        pub fn $read(&self, offset: usize) -> Result<$type> {
            self.0.try_access_with(|io| io.$try_read(offset)).ok_or(ENODEV)?
        }

        #[doc = concat!("Writes the `", stringify!($type), "` at `offset`.")]
        #[inline]
        pub fn $write(&self, value: $type, offset: usize) -> Result {
            self.0.try_access_with(|io| io.$try_write(value, offset)).ok_or(ENODEV)?
        }
    )*};
}

impl Registers {
    fn new(device: &Device<Core<'_>>, request: Option<IoRequest<'_>>) -> Result<Self> {
        let Some(request) = request else {
            dev_err!(device.as_ref(), "the registers are not described\n");
            return Err(EINVAL);
        };
        request.iomap_exclusive()?.into_devres().map(Self)
    }

    /// Maps the device's memory resource number `index`.
    pub fn map(device: &Device<Core<'_>>, index: u32) -> Result<Self> {
        Self::new(device, device.io_request_by_index(index))
    }

    /// Maps the memory resource called `name` in `reg-names`.
    #[doc(alias = "devm_platform_ioremap_resource_byname")]
    pub fn map_by_name(device: &Device<Core<'_>>, name: &CStr) -> Result<Self> {
        Self::new(device, device.io_request_by_name(name))
    }

    accessors! {
        u8: read8 try_read8, write8 try_write8;
        u16: read16 try_read16, write16 try_write16;
        u32: read32 try_read32, write32 try_write32;
        u64: read64 try_read64, write64 try_write64;
    }
}
