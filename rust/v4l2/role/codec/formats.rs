// SPDX-License-Identifier: GPL-2.0

//! How the coded and the raw format of a codec depend on each other.

use crate::{
    buffer::direction::Side,
    role::{
        codec::{
            driver::Codec,
            stateful::{
                CodecOps,
                Stateful, //
            }, //
        },
        m2m::{
            context::LockedFile,
            formats::Negotiator, //
        }, //
    },
    values::{
        image::ImageFormat,
        negotiate::{
            Rules,
            WantedFormat, //
        }, //
    }, //
};
use kernel::prelude::*;

impl<C: CodecOps> Negotiator for Stateful<C> {
    const FINDS_RECT: bool = !Self::IS_ENCODER;

    fn narrowed<'a>(file: &'a LockedFile<'_, Self>, side: Side) -> Option<Rules<'a>> {
        let coded = file.state.config.format(C::CODED);
        let varies = side != C::CODED && file.state.driver.raw_formats_for(coded).is_some();
        varies.then(|| Self::table(&file.state.driver, file.settings, side, Some(coded)))
    }

    fn negotiate(
        file: &mut LockedFile<'_, Self>,
        side: Side,
        wanted: &WantedFormat,
    ) -> Result<ImageFormat> {
        let config = &file.state.config;
        if side == Side::Capture {
            return C::destination(&mut file.state.driver, file.settings, config, wanted);
        }
        let coded = config.format(C::CODED);
        Self::source(&mut file.state.driver, file.settings, Some(coded), wanted)
    }

    fn adopt(
        file: &mut LockedFile<'_, Self>,
        side: Side,
        format: &ImageFormat,
        wanted: &WantedFormat,
    ) -> Result {
        if side == C::CODED {
            file.vb2(Side::Output).ensure_idle()?;
            file.vb2(Side::Capture).ensure_idle()?;
        }
        C::adopt(file, side, format, wanted)
    }

    fn selected(file: &mut LockedFile<'_, Self>) -> Result {
        C::selected(file)
    }

    fn shown(file: &LockedFile<'_, Self>, side: Side) {
        if !Self::IS_ENCODER && side == Side::Capture {
            file.shared.status.with(|status| {
                // Otherwise the event has come since this call adopted the format.
                if status.announced.is_none() {
                    status.session.format_read();
                }
            });
        }
    }
}
