// SPDX-License-Identifier: GPL-2.0

//! The tables by which a bus finds the driver of a device.
//!
//! C header: `include/linux/mod_devicetable.h`.

use crate::bindings::{
    self,
    acpi_device_id,
    of_device_id,
    raw_device, //
};
use core::mem::offset_of;
use kernel::{
    device::{
        Core,
        Device, //
    },
    prelude::*, //
};

/// A description of a device that a driver takes.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Match {
    /// A `compatible` string, in a device tree or an ACPI device of the ID `PRP0001`.
    #[doc(alias = "of_device_id")]
    Of(&'static CStr),
    /// An ACPI ID.
    #[doc(alias = "acpi_device_id")]
    Acpi(&'static CStr),
    /// The name of a device that a board file, another driver or a user makes.
    #[doc(alias("i2c_device_id", "platform_device_id"))]
    Id(&'static CStr),
}

#[derive(Clone, Copy)]
enum Kind {
    Of,
    Acpi,
    Id,
}

/// The layout of an entry in one of the C tables, which end with an entry of zeroes.
#[derive(Clone, Copy)]
pub struct Layout {
    kind: Kind,
    size: usize,
    /// The offset of the name. The data follows that.
    name: usize,
    /// The offset of a word for the driver.
    data: usize,
}

impl Layout {
    /// That of `struct of_device_id`.
    pub const OF: Self = Self {
        kind: Kind::Of,
        size: size_of::<of_device_id>(),
        name: offset_of!(of_device_id, compatible),
        data: offset_of!(of_device_id, data),
    };

    /// That of `struct acpi_device_id`.
    pub const ACPI: Self = Self {
        kind: Kind::Acpi,
        size: size_of::<acpi_device_id>(),
        name: offset_of!(acpi_device_id, id),
        data: offset_of!(acpi_device_id, driver_data),
    };

    /// That of a bus's own entry, of `size` bytes, which has a name and then a word at `data`.
    pub const fn id(size: usize, data: usize) -> Self {
        Self {
            kind: Kind::Id,
            size,
            name: 0,
            data,
        }
    }

    /// Returns the name that `entry` has in this table, if it belongs there.
    const fn name_of(self, entry: Match) -> Option<&'static [u8]> {
        match (self.kind, entry) {
            (Kind::Of, Match::Of(name))
            | (Kind::Acpi, Match::Acpi(name))
            | (Kind::Id, Match::Id(name)) => Some(name.to_bytes()),
            _ => None,
        }
    }

    /// Returns the bytes that the table takes.
    pub const fn length<I>(self, matches: &[(Match, I)]) -> usize {
        let (mut index, mut entries) = (0, 1);
        while index < matches.len() {
            entries += self.name_of(matches[index].0).is_some() as usize;
            index += 1;
        }
        entries * self.size
    }

    /// Writes the table over zeroes, and returns whether each name fits.
    ///
    /// The data of an entry is its place in `matches`, from 1.
    const fn fill<I>(self, matches: &[(Match, I)], table: &mut [u8]) -> bool {
        const fn copy(table: &mut [u8], offset: usize, bytes: &[u8]) {
            let mut index = 0;
            while index < bytes.len() {
                table[offset + index] = bytes[index];
                index += 1;
            }
        }

        let (mut index, mut entry) = (0, 0);
        while index < matches.len() {
            if let Some(name) = self.name_of(matches[index].0) {
                if name.is_empty() || name.len() >= self.data - self.name {
                    return false;
                }
                copy(table, entry + self.name, name);
                copy(table, entry + self.data, &(index + 1).to_ne_bytes());
                entry += self.size;
            }
            index += 1;
        }
        true
    }

    /// Returns the table for modpost, which makes the module's aliases of it.
    pub const fn aliases<I, const LENGTH: usize>(self, matches: &[(Match, I)]) -> [u8; LENGTH] {
        let mut table = [0; LENGTH];
        assert!(
            self.fill(matches, &mut table),
            "a name is empty or too long"
        );
        table
    }

    /// Returns the table for the bus.
    pub(crate) fn table<I>(self, matches: &[(Match, I)]) -> Result<KVec<usize>> {
        let words = self.length(matches).div_ceil(size_of::<usize>());
        let mut table = KVec::from_elem(0usize, words, GFP_KERNEL)?;
        if !self.fill(matches, table.as_mut_slice().as_mut_bytes()) {
            pr_err!("driver mistake: a name in MATCHES is empty or too long. Shorten it.\n");
            return Err(EINVAL);
        }
        Ok(table)
    }
}

/// Returns the data of the entry that describes `device`, whose name on its bus is `name`.
///
/// The driver's tables have been made of `matches`.
pub(crate) fn find<'a, I>(
    device: &Device<Core<'_>>,
    name: &CStr,
    matches: &'a [(Match, I)],
) -> Option<&'a I> {
    // SAFETY: The device is locked, in a callback of its driver.
    let place = unsafe { bindings::device_get_match_data(raw_device(device)) }.addr();
    let by_name = || {
        let is_it = |entry: &&(Match, I)| matches!(entry.0, Match::Id(id) if id == name);
        matches.iter().find(is_it)
    };
    let entry = place.checked_sub(1).and_then(|index| matches.get(index));
    entry.or_else(by_name).map(|entry| &entry.1)
}
