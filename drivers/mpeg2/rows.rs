// SPDX-License-Identifier: GPL-2.0

//! Copies frames between the codec's planes and the raw formats.

use crate::{
    codec::{
        Frame,
        FrameMut,
        Plane, //
    },
    common::MAX_SIZE, //
};
use kernel::prelude::*;
use v4l2::{
    prelude::*,
    Image,
    Rect,
    Rx, //
};

/// Copies frames in one format.
pub(crate) struct Rows {
    format: ImageFormat,
    /// Room for one row of any format.
    row: KVVec<u8>,
}

impl Rows {
    pub(crate) fn new(format: &ImageFormat) -> Result<Self> {
        Ok(Self {
            format: *format,
            row: KVVec::from_elem(0, 2 * MAX_SIZE.width as usize, GFP_KERNEL_ACCOUNT)?,
        })
    }

    /// Fills `frame` from the part `crop` of a buffer in YUV420 or NV12.
    pub(crate) fn read(
        &mut self,
        buffer: &OutputBuffer,
        crop: Rect,
        mut frame: FrameMut<'_>,
    ) -> Result {
        let image = buffer.image(&self.format)?;
        let left = crop.left as usize;
        for (y, row) in (crop.top..).zip(frame.rows(Plane::Y)) {
            image.row(0, y)?.read(left, row)?;
        }
        for (index, plane) in [Plane::Cb, Plane::Cr].into_iter().enumerate() {
            for (y, row) in (crop.top / 2..).zip(frame.rows(plane)) {
                if self.format.fourcc() == Fourcc::YUV420 {
                    image.row(1 + index, y)?.read(left / 2, row)?;
                    continue;
                }
                let pairs = self.row.get_mut(..2 * row.len()).ok_or(EINVAL)?;
                image.row(1, y)?.read(left, pairs)?;
                for (sample, pair) in row.iter_mut().zip(pairs.chunks_exact(2)) {
                    *sample = pair[index & 1];
                }
            }
        }
        Ok(())
    }

    /// Copies `frame` to the top left of a buffer in YUV420, NV12 or YUYV.
    pub(crate) fn write(&mut self, frame: Frame<'_>, buffer: &CaptureBuffer) -> Result {
        let image = buffer.image(&self.format)?;
        let planar = match self.format.fourcc() {
            Fourcc::YUYV => return self.write_packed(frame, buffer),
            Fourcc::NV12 => &Plane::ALL[..1],
            _ => &Plane::ALL,
        };
        for (component, &plane) in planar.iter().enumerate() {
            for (y, row) in (0..).zip(frame.rows(plane)) {
                image.row(component, y)?.write(0, row)?;
            }
        }
        if planar.len() == 1 {
            write_pairs(frame, &image, &mut self.row)?;
        }
        Ok(())
    }

    /// Each row of chroma serves two rows of luma.
    fn write_packed(&mut self, frame: Frame<'_>, buffer: &CaptureBuffer) -> Result {
        let image = buffer.image(&self.format)?;
        let chroma = frame.rows(Plane::Cb).zip(frame.rows(Plane::Cr));
        let chroma = chroma.flat_map(|rows| [rows, rows]);
        for (y, (luma, (cb, cr))) in (0..).zip(frame.rows(Plane::Y).zip(chroma)) {
            let row = self.row.get_mut(..4 * cb.len()).ok_or(EINVAL)?;
            let samples = luma.chunks(2).zip(cb.iter().zip(cr));
            for (out, (luma, (&cb, &cr))) in row.chunks_exact_mut(4).zip(samples) {
                out.copy_from_slice(&[luma[0], cb, luma[luma.len() - 1], cr]);
            }
            image.row(0, y)?.write(0, row)?;
        }
        Ok(())
    }
}

/// Writes the chroma of NV12.
fn write_pairs(frame: Frame<'_>, image: &Image<'_, Rx>, row: &mut [u8]) -> Result {
    for (y, (cb, cr)) in (0..).zip(frame.rows(Plane::Cb).zip(frame.rows(Plane::Cr))) {
        let row = row.get_mut(..2 * cb.len()).ok_or(EINVAL)?;
        for (pair, (&cb, &cr)) in row.chunks_exact_mut(2).zip(cb.iter().zip(cr)) {
            pair.copy_from_slice(&[cb, cr]);
        }
        image.row(1, y)?.write(0, row)?;
    }
    Ok(())
}

/// Lets the test pattern draw YUV420 straight into the encoder.
impl pixel::WriteRows for FrameMut<'_> {
    fn write_row(&mut self, plane: usize, y: u32, x_bytes: usize, data: &[u8]) -> Result {
        let row = self.row(*Plane::ALL.get(plane).ok_or(EINVAL)?, y as usize);
        let part = row.and_then(|row| row.get_mut(x_bytes..)?.get_mut(..data.len()));
        part.ok_or(EINVAL)?.copy_from_slice(data);
        Ok(())
    }
}
