// SPDX-License-Identifier: GPL-2.0

//! Makes the destination of a job from its source.

use kernel::prelude::*;
use pixel::{
    Orientation,
    Picture,
    Rotator,
    WriteRows, //
};
use v4l2::{
    m2m::Job,
    prelude::*,
    Rect, //
};

/// The destination of a job, which takes no more rows once the job has been cancelled.
struct Cancellable<'a, W>(W, &'a Job);

impl<W: WriteRows> WriteRows for Cancellable<'_, W> {
    #[inline]
    fn write_row(&mut self, component: usize, y: u32, offset: usize, data: &[u8]) -> Result {
        if self.1.is_cancelled() {
            return Err(EINTR);
        }
        self.0.write_row(component, y, offset, data)
    }
}

/// Makes frames of one format from frames of another, without allocating.
pub(crate) struct Transfer {
    from: ImageFormat,
    to: ImageFormat,
    rotator: Rotator,
    /// The length of a frame, if both have their rows in the same places.
    common_length: Option<usize>,
}

impl Transfer {
    /// Prepares to scale the part `crop` of a picture to the part `compose` of another.
    pub(crate) fn new(
        (from, crop): (&ImageFormat, Rect),
        (to, compose): (&ImageFormat, Rect),
    ) -> Result<Self> {
        let rotator = Rotator::new(
            Picture::from_format(from)?.with_rect(crop),
            Picture::from_format(to)?.with_rect(compose),
        )?;
        let common_length = match to.plane_sizes() {
            &[length] if from.components() == to.components() => Some(length as usize),
            _ => None,
        };
        Ok(Self {
            from: *from,
            to: *to,
            rotator,
            common_length,
        })
    }

    /// Makes one frame, in the cheapest way.
    pub(crate) fn run(&mut self, job: &Job, orientation: Orientation) -> Result {
        self.rotator.set_orientation(orientation);
        let is_copy = self.rotator.is_copy();
        let (source, destination) = (job.source(), job.destination());
        if let (true, Some(length)) = (is_copy, self.common_length) {
            // Only a source that claims less than a whole frame has no such part.
            if let Ok(frame) = source.plane(0)?.part(0, length) {
                return destination.plane(0)?.copy_from(0, &frame);
            }
        }
        let source = source.image(&self.from)?;
        let destination = destination.image(&self.to)?;
        if !is_copy {
            return self
                .rotator
                .convert(&source, &mut Cancellable(destination, job));
        }
        for (index, component) in self.to.components().iter().enumerate() {
            for y in 0..component.rows {
                let row = source.row(index, y)?;
                destination.row(index, y)?.copy_from(0, &row)?;
            }
        }
        Ok(())
    }
}
