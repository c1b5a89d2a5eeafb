// SPDX-License-Identifier: GPL-2.0

//! Plain transfers.
//!
//! C header: `include/uapi/linux/i2c.h`.

use crate::{
    bindings,
    client::Client, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};
use power::Managed;

/// A part of a transfer, of at most 65535 bytes.
#[doc(alias = "i2c_msg")]
#[non_exhaustive]
pub enum Message<'a> {
    /// Bytes for the chip.
    Write(&'a [u8]),
    /// Room for bytes from the chip.
    Read(&'a mut [u8]),
}

/// # Invariants
///
/// `adapter` has a device at `address` that is bound, so it is registered.
struct Target {
    adapter: *mut bindings::i2c_adapter,
    address: u16,
    flags: u16,
}

// SAFETY: An adapter has a lock of its own.
unsafe impl Send for Target {}

/// The way to a chip that has no [`Registers`](crate::Registers), or not only those.
///
/// All its methods may sleep, and give `ENODEV` after the unbind.
pub struct Chip(Managed<Target>);

impl Chip {
    /// Addresses the chip of `client`.
    pub fn new(client: &Client<'_>) -> Result<Self> {
        let raw = client.as_raw();
        // SAFETY: The client is valid, and these fields do not change while it is bound.
        let (adapter, address, flags) = unsafe { ((*raw).adapter, (*raw).addr, (*raw).flags) };
        // INVARIANT: The unbind drops the target.
        let target = Target {
            adapter,
            address,
            flags: flags & bindings::I2C_M_TEN as u16,
        };
        Managed::new(client.device(), target).map(Self)
    }

    /// Sends `messages` with repeated starts between them. Gives `EIO` unless all went through.
    #[doc(alias = "i2c_transfer")]
    pub fn transfer<const N: usize>(&self, messages: [Message<'_>; N]) -> Result {
        const { assert!(N > 0, "a transfer needs a message") };
        let parts = messages.map(|message| match message {
            Message::Write(bytes) => (bytes.as_ptr().cast_mut(), bytes.len(), 0),
            Message::Read(bytes) => (bytes.as_mut_ptr(), bytes.len(), bindings::I2C_M_RD),
        });
        if parts.iter().any(|part| part.1 > u16::MAX.into()) {
            return Err(EMSGSIZE);
        }
        let count = c_int::try_from(N)?;
        self.0.with(|target| {
            let mut raw = parts.map(|(buf, length, direction)| bindings::i2c_msg {
                addr: target.address,
                flags: target.flags | direction as u16,
                len: length as u16,
                buf,
            });
            // SAFETY: By the invariants of `Target`, the adapter is valid. The buffers are borrowed
            // for this call, and only those of reads are written. Without `I2C_M_DMA_SAFE`, they
            // may be anywhere in memory.
            let sent = unsafe { bindings::i2c_transfer(target.adapter, raw.as_mut_ptr(), count) };
            to_result(sent)?;
            (sent == count).then_some(()).ok_or(EIO)
        })
    }

    /// Sends `bytes`.
    #[doc(alias = "i2c_master_send")]
    pub fn write(&self, bytes: &[u8]) -> Result {
        self.transfer([Message::Write(bytes)])
    }

    /// Fills `bytes`.
    #[doc(alias = "i2c_master_recv")]
    pub fn read(&self, bytes: &mut [u8]) -> Result {
        self.transfer([Message::Read(bytes)])
    }
}
