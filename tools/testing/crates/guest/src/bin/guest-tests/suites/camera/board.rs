// SPDX-License-Identifier: GPL-2.0

//! The files through which the test board is watched, and made to fail.

use guest::{ensure, wait_until, Context, Result};
use std::collections::BTreeMap;
use std::fs;

pub const MODULE: &str = "test_board";

/// The values of the registers that have been written since the chip's last reset.
pub type Registers = BTreeMap<u16, u8>;

fn path(file: &str) -> String {
    format!("/sys/kernel/debug/{MODULE}/{file}")
}

fn read(file: &str) -> Result<String> {
    fs::read_to_string(path(file)).context(file)
}

fn hex(word: &str) -> Result<u16> {
    u16::from_str_radix(word, 16).ok().context(word)
}

/// Reads a file that holds one number.
pub fn get(file: &str) -> Result<u32> {
    read(file)?.trim().parse().ok().context(file)
}

pub fn set(file: &str, value: u32) -> Result {
    fs::write(path(file), value.to_string()).context(file)
}

/// Some of the numbers in `state`.
pub fn state<const N: usize>(names: [&str; N]) -> Result<[u32; N]> {
    let text = read("state")?;
    let mut values = [0; N];
    for (value, name) in values.iter_mut().zip(names) {
        let mut lines = text.lines().filter_map(|line| line.split_once(' '));
        let line = lines.find(|line| line.0 == name);
        *value = line.and_then(|line| line.1.parse().ok()).context(name)?;
    }
    Ok(values)
}

pub fn is_streaming() -> Result<bool> {
    Ok(state(["streaming"])? == [1])
}

/// Whether the chip has neither a supply nor its clock.
pub fn is_off() -> Result<bool> {
    Ok(state(["supplies", "clock"])? == [0, 0])
}

/// Waits for the chip to be off, and fails if it has ever been addressed while it could not answer.
pub fn wait_until_off() -> Result {
    wait_until("the sensor's power to go", is_off)?;
    let [refused] = state(["refused"])?;
    ensure!(refused == 0, "the chip refused {refused} transfers");
    Ok(())
}

pub fn registers() -> Result<Registers> {
    let entry = |line: &str| {
        let (address, value) = line.split_once(' ').context(line)?;
        Ok((hex(address)?, hex(value)? as u8))
    };
    read("registers")?.lines().map(entry).collect()
}

/// What has happened on the wires during some action.
pub struct Traffic {
    pub lines: Vec<String>,
    pub transfers: u32,
}

impl Traffic {
    pub fn during<T>(action: impl FnOnce() -> Result<T>) -> Result<(Self, T)> {
        set("log", 0)?;
        set("transfers", 0)?;
        let value = action()?;
        let lines = read("log")?.lines().map(str::to_owned).collect();
        let transfers = get("transfers")?;
        Ok((Self { lines, transfers }, value))
    }

    pub fn has(&self, line: &str) -> bool {
        self.lines.iter().any(|other| other == line)
    }

    /// Each byte that was written, with its address, however the transfers grouped them.
    pub fn writes(&self) -> Result<Vec<(u16, u8)>> {
        let mut writes = Vec::new();
        for line in self.lines.iter().filter_map(|l| l.strip_prefix("write ")) {
            let (first, bytes) = line.split_once(' ').context(line)?;
            for (address, byte) in (hex(first)?..).zip(bytes.split(' ')) {
                writes.push((address, hex(byte)? as u8));
            }
        }
        Ok(writes)
    }
}
