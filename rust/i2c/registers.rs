// SPDX-License-Identifier: GPL-2.0

//! Registers, through the helpers for the Camera Control Interface.
//!
//! C header: `include/media/v4l2-cci.h`.

use crate::{
    bindings,
    client::Client, //
};
use core::ptr;
use kernel::{
    device::Device,
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*,
    sync::aref::ARef, //
};
use power::Managed;

/// The address, width and byte order of a register.
///
/// A wide register is a run of bytes at consecutive addresses, and takes one transfer. Its most
/// significant byte comes first, unless it is [`little_endian`](Self::little_endian).
#[doc(alias("CCI_REG8", "CCI_REG16", "CCI_REG24", "CCI_REG32", "CCI_REG64"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register {
    address: u16,
    bytes: u8,
    is_little_endian: bool,
}

impl Register {
    const fn new(address: u16, bytes: u8) -> Self {
        Self {
            address,
            bytes,
            is_little_endian: false,
        }
    }

    /// A register of 8 bits.
    pub const fn u8(address: u16) -> Self {
        Self::new(address, 1)
    }

    /// A register of 16 bits.
    pub const fn u16(address: u16) -> Self {
        Self::new(address, 2)
    }

    /// A register of 24 bits.
    pub const fn u24(address: u16) -> Self {
        Self::new(address, 3)
    }

    /// A register of 32 bits.
    pub const fn u32(address: u16) -> Self {
        Self::new(address, 4)
    }

    /// A register of 64 bits.
    pub const fn u64(address: u16) -> Self {
        Self::new(address, 8)
    }

    /// Puts the least significant byte first.
    #[doc(alias("CCI_REG16_LE", "CCI_REG24_LE", "CCI_REG32_LE", "CCI_REG64_LE"))]
    pub const fn little_endian(mut self) -> Self {
        self.is_little_endian = true;
        self
    }

    /// Returns the largest value that the register holds.
    pub const fn max(self) -> u64 {
        u64::MAX >> (64 - 8 * self.bytes as u32)
    }

    fn encode(self) -> u32 {
        let order = u32::from(self.is_little_endian) * bindings::CCI_REG_LE;
        order | u32::from(self.bytes) << bindings::CCI_REG_WIDTH_SHIFT | u32::from(self.address)
    }
}

/// The width of a chip's register addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Addresses {
    /// One byte.
    Bits8,
    /// Two bytes, the most significant one first.
    Bits16,
}

/// # Invariants
///
/// The pointer is a map that the device frees after this has been dropped. The map has no lock.
struct Map(*mut bindings::regmap);

// SAFETY: A map belongs to no thread.
unsafe impl Send for Map {}

/// The registers of a chip.
///
/// All methods may sleep, and log a failed transfer. They give `ERANGE` for an address or a value
/// that does not fit, and `ENODEV` after the unbind. Put the value in a [`power::Hardware`], so
/// that it cannot be reached while the chip is off.
#[doc(alias("regmap", "devm_cci_regmap_init_i2c"))]
pub struct Registers {
    device: ARef<Device>,
    addresses: Addresses,
    map: Managed<Map>,
}

impl Registers {
    /// Addresses the registers of `client`.
    pub fn new(client: &Client<'_>, addresses: Addresses) -> Result<Self> {
        let bits = match addresses {
            Addresses::Bits8 => 8,
            Addresses::Bits16 => 16,
        };
        // SAFETY: The client is being bound.
        let map = unsafe { bindings::devm_cci_regmap_init_i2c(client.as_raw(), bits) };
        Ok(Self {
            device: client.device().into(),
            addresses,
            // INVARIANT: The map is the older resource of the device.
            map: Managed::new(client.device(), Map(from_err_ptr(map)?))?,
        })
    }

    /// Calls `f` with the map to itself and the register as C has it, if `value` fits there.
    fn access(
        &self,
        register: Register,
        value: u64,
        f: impl FnOnce(*mut bindings::regmap, u32) -> c_int,
    ) -> Result {
        let address = register.address;
        if self.addresses == Addresses::Bits8 && address > u8::MAX.into() {
            dev_err!(
                self.device,
                "driver mistake: the address {address:#x} has more than 8 bits. \
                 Use Addresses::Bits16.\n"
            );
            return Err(ERANGE);
        }
        if value > register.max() {
            dev_err!(
                self.device,
                "driver mistake: {value:#x} does not fit the register at {address:#x}. \
                 Correct the value, or the register's width.\n"
            );
            return Err(ERANGE);
        }
        self.map.with(|map| to_result(f(map.0, register.encode())))
    }

    /// Reads a register.
    #[doc(alias = "cci_read")]
    pub fn read(&self, register: Register) -> Result<u64> {
        let mut value = 0;
        // SAFETY: The map is valid and locked, and the width is one that the helper knows.
        self.access(register, 0, |map, register| unsafe {
            bindings::cci_read(map, register, &mut value, ptr::null_mut())
        })?;
        Ok(value)
    }

    /// Writes a register.
    #[doc(alias = "cci_write")]
    pub fn write(&self, register: Register, value: u64) -> Result {
        // SAFETY: The map is valid and locked, and the width is one that the helper knows.
        self.access(register, value, |map, register| unsafe {
            bindings::cci_write(map, register, value, ptr::null_mut())
        })
    }

    /// Reads a register, and writes it back with the bits of `mask` taken from `value`.
    #[doc(alias = "cci_update_bits")]
    pub fn update(&self, register: Register, mask: u64, value: u64) -> Result {
        // SAFETY: The map is valid and locked, and the width is one that the helper knows.
        self.access(register, value & mask, |map, register| unsafe {
            bindings::cci_update_bits(map, register, mask, value, ptr::null_mut())
        })
    }

    /// Writes registers in order, up to the first error.
    #[doc(alias("cci_multi_reg_write", "cci_reg_sequence"))]
    pub fn write_all(&self, writes: &[(Register, u64)]) -> Result {
        let mut writes = writes.iter();
        writes.try_for_each(|&(register, value)| self.write(register, value))
    }

    /// Like [`Registers::write_all`], for a vendor's list of addresses and bytes.
    #[doc(alias = "regmap_multi_reg_write")]
    pub fn write_bytes(&self, writes: &[(u16, u8)]) -> Result {
        let mut writes = writes.iter();
        writes.try_for_each(|&(address, value)| self.write(Register::u8(address), value.into()))
    }
}
