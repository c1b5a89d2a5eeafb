// SPDX-License-Identifier: GPL-2.0

//! Exceptions for hardware that tables cannot describe.

use crate::{
    buffer::vb2::Vb2Buffer,
    sys::mistake::{
        mistake,
        Reporter, //
    },
    values::{
        fourcc::Fourcc,
        image::ImageFormat,
        negotiate::{
            Proposal,
            Rules,
            WantedFormat, //
        }, //
    }, //
};
use kernel::prelude::*;

/// Amends what the framework has worked out. See [`Extensions::overrides`](crate::Extensions).
///
/// The framework checks each answer, so that a wrong one cannot reach videobuf2 or userspace.
pub trait Overrides {
    /// Changes the size, strides or plane lengths of a format that is being negotiated.
    ///
    /// The result must be stable: given its own answer, the method should change nothing. An answer
    /// that is empty, splits a chroma sample or needs more than 1 GiB is ignored, and logged.
    #[doc(alias = "vidioc_try_fmt")]
    fn amend_format(&mut self, _fourcc: Fourcc, _proposal: &mut Proposal) {}

    /// Tells whether a capture or output node is to go back to the first entry of its format table.
    ///
    /// It is for a device whose own format changes, and returns `true` once for each change. The
    /// node goes back when it is next opened and has no other file, because a format must not change
    /// under an application. A format or an interval that an application sets before then stays.
    fn has_new_default(&mut self) -> bool {
        false
    }

    /// Decides how many buffers `VIDIOC_REQBUFS` allocates, within the limits of the node.
    #[doc(alias = "queue_setup")]
    fn buffer_count(&mut self, wanted: u32) -> u32 {
        wanted
    }

    /// Refuses a buffer that the application queues, and that suits the format.
    #[doc(alias = "buf_prepare")]
    fn check_buffer(&mut self, _buffer: &Candidate<'_>) -> Result {
        Ok(())
    }
}

/// A buffer that an application is queueing. See [`Overrides::check_buffer`].
pub struct Candidate<'a>(pub(crate) &'a Vb2Buffer);

impl Candidate<'_> {
    /// Returns the `data_offset` and the length of the data in each memory plane.
    pub fn planes(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        let extents = self.0.extents.iter().take(self.0.plane_count.into());
        extents.map(|extent| (extent.offset, extent.payload))
    }
}

/// Finds the format that is nearest to `wanted`, and lets `driver` amend it if it has `overrides`.
#[inline(always)]
pub(crate) fn negotiate<T>(
    driver: &mut T,
    overrides: Option<fn(&mut T) -> &mut (dyn Overrides + 'static)>,
    wanted: &WantedFormat,
    reporter: &Reporter,
    rules: impl Fn(&mut T) -> Rules<'_>,
) -> Result<ImageFormat> {
    let mut format = rules(driver).negotiate(wanted).ok_or(EINVAL)?;
    if let Some(view) = overrides {
        let mut proposal = Proposal::of(&format);
        view(driver).amend_format(format.fourcc(), &mut proposal);
        if !rules(driver).amend(&mut format, &proposal) {
            mistake!(
                reporter,
                "Overrides::amend_format has made {} empty, split a chroma sample or asked for more \
                 than 1 GiB, and is ignored. Keep its answers within those limits.",
                format.fourcc()
            );
        }
    }
    Ok(format)
}
