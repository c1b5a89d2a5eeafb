// SPDX-License-Identifier: GPL-2.0
// Needs: rust_i2c

//! Talks to the I2C device of `test_soc`, and logs the answers.

#![forbid(unsafe_code)]

use i2c::{
    Addresses,
    Chip,
    Client,
    Match,
    Message,
    Register,
    Registers, //
};
use kernel::{
    prelude::*,
    sync::{
        Arc,
        SetOnce, //
    }, //
};
use power::Managed;

/// Logs the value of an expression.
macro_rules! show {
    ($name:literal, $value:expr) => {
        pr_info!("{}: {:?}\n", $name, $value)
    };
}

/// Uses its handles when it is dropped.
struct Farewell(Arc<SetOnce<(Registers, Chip)>>);

impl Drop for Farewell {
    fn drop(&mut self) {
        if let Some((registers, chip)) = (*self.0).as_ref() {
            show!("last write", registers.write(Register::u8(0x00ff), 1));
            show!("last transfer", chip.write(&[0xee]));
        }
    }
}

fn use_registers(registers: &Registers) -> Result {
    for width in [
        Register::u8,
        Register::u16,
        Register::u24,
        Register::u32,
        Register::u64,
    ] {
        let (big, little) = (width(0x1210), width(0x1210).little_endian());
        registers.write(big, 0x0807_0605_0403_0201 & big.max())?;
        let values = (registers.read(big)?, registers.read(little)?);
        pr_info!("read: {values:x?}\n");
    }
    registers.write_all(&[
        (Register::u24(0x20).little_endian(), 0x030201),
        (Register::u8(0x23), 4),
    ])?;
    registers.update(Register::u16(0x20), 0x0ff0, 0xabcd)?;
    registers.write_bytes(&[(0x3024, 5), (0x3025, 6)])?;
    show!("too wide", registers.write(Register::u16(0), 0x10000));
    Ok(())
}

fn use_transfers(chip: &Chip) -> Result {
    let mut bytes = [0; 3];
    chip.write(&[0, 0x20])?;
    chip.read(&mut bytes)?;
    show!("plain", bytes);
    let mut bytes = [0; 6];
    let outcome = chip.transfer([Message::Write(&[0, 0x23]), Message::Read(&mut bytes)]);
    show!("combined", outcome.map(|()| bytes));
    show!(
        "too long",
        chip.write(&KVVec::from_elem(0, 0x10000, GFP_KERNEL)?)
    );
    Ok(())
}

struct Driver;

impl i2c::Driver for Driver {
    type Info = u32;
    type Data = Farewell;

    const MATCHES: &[(Match, u32)] = &[
        (Match::Of(c"test,memory"), 1),
        (Match::Acpi(c"TEST0001"), 2),
        (Match::Id(c"test-other"), 3),
        (Match::Id(c"test-chip"), 4),
    ];

    fn probe(client: &Client<'_>, info: &u32) -> Result<Farewell> {
        show!("matched", info);
        // This is older than the handles, so the unbind drops it after their resources.
        let handles = Arc::new(SetOnce::new(), GFP_KERNEL)?;
        Managed::new(client.device(), Farewell(handles.clone()))?;

        let registers = Registers::new(client, Addresses::Bits16)?;
        use_registers(&registers)?;
        let chip = Chip::new(client)?;
        use_transfers(&chip)?;

        let short = Registers::new(client, Addresses::Bits8)?;
        short.write(Register::u8(0x44), 0x55)?;
        show!("far", short.read(Register::u8(0x100)));

        handles.populate((registers, chip));
        Ok(Farewell(handles))
    }
}

i2c::module_driver! {
    type: Driver,
    name: "test_i2c",
    authors: ["rust-v4l2 contributors"],
    description: "A driver for an I2C memory",
    license: "GPL",
}
