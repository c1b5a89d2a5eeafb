// SPDX-License-Identifier: GPL-2.0

//! How the format of a VBI node follows its standard.

use crate::{
    feature::{
        flat::{
            self,
            Flat, //
        },
        format::check,
        standard::{
            self,
            Standard, //
        }, //
    },
    sys::mistake::{
        invalid,
        Reporter, //
    }, //
};
use kernel::prelude::*;

/// A kind whose formats depend on the standard.
pub(crate) trait Analogue: Flat {
    /// Returns the standards of each entry of `table`.
    fn listed(table: &Self::Formats) -> impl Iterator<Item = Standard>;

    /// Returns the standard of `config`.
    fn standard(config: &Self::Config) -> Standard;

    /// Returns the default configuration for `standard`, which an entry of `table` must contain.
    fn default_for(table: &Self::Formats, standard: Standard) -> Result<Self::Config>;
}

/// Checks a driver's table, and returns the configuration that a node starts with.
pub(crate) fn initial<K: Analogue>(table: &K::Formats, reporter: &Reporter) -> Result<K::Config> {
    for standard in K::listed(table) {
        if !standard.is_uniform() {
            return Err(invalid!(
                reporter,
                "a VBI format has no standard, or mixes those of 525 and 625 lines. \
                 Give each number of lines an entry of its own."
            ));
        }
        let layout = K::default_for(table, standard).and_then(|config| flat::layout::<K>(&config));
        layout.map_err(|_| {
            invalid!(
                reporter,
                "a VBI format would have empty or overlong buffers. Check its lines and samples."
            )
        })?;
    }
    K::default_for(
        table,
        K::listed(table)
            .next()
            .ok_or_else(|| check::empty(reporter))?,
    )
}

/// Returns every standard in `table`.
pub(crate) fn union<K: Analogue>(table: &K::Formats) -> Standard {
    K::listed(table).fold(Standard(0), Standard::union)
}

/// Switches to the first entry that has any of `wanted`. The queue must have no buffers.
pub(crate) fn select<H>(host: &mut H, wanted: Standard) -> Result
where
    H: flat::Host<Kind: Analogue> + standard::Host,
{
    let (table, _) = host.parts();
    let common = H::Kind::listed(table)
        .map(|listed| listed.0 & wanted.0)
        .find(|&common| common != 0);
    let standard = Standard(common.ok_or(EINVAL)?);
    let config = H::Kind::default_for(table, standard)?;
    if let Some(driver) = host.standards() {
        driver.select_standard(standard)?;
    }
    flat::adopt(host, |_, _| Ok(config))
}
