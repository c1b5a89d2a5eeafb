// SPDX-License-Identifier: GPL-2.0

//! Frames in ordinary memory.

use crate::pixel::{Converter, Error, Format, Image, Lines, Pattern, ReadRows, Scene, WriteRows};

/// A frame without padding. An access outside a row panics.
#[derive(Clone, PartialEq)]
pub struct Frame {
    pub image: Image,
    /// The rows of each plane.
    pub planes: Vec<Vec<Vec<u8>>>,
}

pub fn image(fourcc: &[u8; 4], width: u32, height: u32) -> Image {
    Image::new(Format::find(*fourcc).unwrap(), width, height)
}

impl Frame {
    pub fn new(image: Image, fill: u8) -> Self {
        let format = image.format;
        let plane = |p| {
            vec![
                vec![fill; format.row_bytes(p, image.width)];
                format.rows(p, image.height) as usize
            ]
        };
        Self {
            image,
            planes: (0..format.planes()).map(plane).collect(),
        }
    }

    pub fn from_bytes(image: Image, bytes: impl IntoIterator<Item = u8>) -> Self {
        let (mut frame, mut bytes) = (Self::new(image, 0), bytes.into_iter());
        for byte in frame.planes.iter_mut().flatten().flatten() {
            *byte = bytes.next().expect("too few bytes for the frame");
        }
        frame
    }

    pub fn noise(image: Image, mut seed: u32) -> Self {
        let next = || {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (seed >> 24) as u8
        };
        Self::from_bytes(image, std::iter::repeat_with(next))
    }

    pub fn drawn(image: Image, scene: Scene, number: u32, lines: Lines) -> Self {
        let mut pattern = Pattern::new(image, scene).unwrap();
        let (mut frame, mut scratch) = (Self::new(image, 0x55), vec![0x33; pattern.scratch_len()]);
        pattern
            .draw(&mut frame, &mut scratch, number, lines)
            .unwrap();
        frame
    }

    pub fn converted(&self, to: Image) -> Self {
        let mut converter = Converter::new(self.image, to).unwrap();
        let (mut frame, mut scratch) = (Self::new(to, 0x55), vec![0x33; converter.scratch_len()]);
        converter.convert(self, &mut frame, &mut scratch).unwrap();
        frame
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.planes.concat().concat()
    }
}

impl ReadRows for Frame {
    type Error = Error;

    fn read_row(&self, plane: usize, y: u32, x: usize, out: &mut [u8]) -> Result<(), Error> {
        out.copy_from_slice(&self.planes[plane][y as usize][x..][..out.len()]);
        Ok(())
    }
}

impl WriteRows for Frame {
    type Error = Error;

    fn write_row(&mut self, plane: usize, y: u32, x: usize, data: &[u8]) -> Result<(), Error> {
        self.planes[plane][y as usize][x..][..data.len()].copy_from_slice(data);
        Ok(())
    }
}
