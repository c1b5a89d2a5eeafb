// SPDX-License-Identifier: GPL-2.0

//! Makes the destination of a job from its source.

use kernel::prelude::*;
use pixel::{
    Converter,
    Picture,
    WriteRows, //
};
use v4l2::{
    m2m::Job,
    prelude::*,
    Rect, //
};

/// The cheapest way to make a frame.
enum Route {
    /// The two frames are equal byte for byte, over this length.
    Whole(usize),
    /// Their rows are equal, and their strides are not.
    Rows,
    /// The pixels change.
    Pixels,
}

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
    converter: Converter,
    route: Route,
}

impl Transfer {
    /// Prepares to scale the part `crop` of a picture to the part `compose` of another.
    pub(crate) fn new(
        (from, crop): (&ImageFormat, Rect),
        (to, compose): (&ImageFormat, Rect),
    ) -> Result<Self> {
        let converter = Converter::new(
            Picture::from_format(from)?.with_rect(crop),
            Picture::from_format(to)?.with_rect(compose),
        )?;
        let route = match to.plane_sizes() {
            _ if !converter.is_copy() => Route::Pixels,
            &[length] if from.components() == to.components() => Route::Whole(length as usize),
            _ => Route::Rows,
        };
        Ok(Self {
            from: *from,
            to: *to,
            converter,
            route,
        })
    }

    /// Makes one frame.
    pub(crate) fn run(&mut self, job: &Job) -> Result {
        let (source, destination) = (job.source(), job.destination());
        if let Route::Whole(length) = self.route {
            // Only a source that claims less than a whole frame has no such part.
            if let Ok(frame) = source.plane(0)?.part(0, length) {
                return destination.plane(0)?.copy_from(0, &frame);
            }
        }
        let source = source.image(&self.from)?;
        let destination = destination.image(&self.to)?;
        if let Route::Pixels = self.route {
            return self
                .converter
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
