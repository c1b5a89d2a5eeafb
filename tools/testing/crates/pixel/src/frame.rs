// SPDX-License-Identifier: GPL-2.0

//! Frames in ordinary memory.

#[cfg(test)]
use crate::{
    engine::{convert::Conversion, rows::ReadRows},
    Rect,
};
use crate::{
    engine::{draw::Drawing, rows::WriteRows},
    error::Result,
    Field, Fourcc, Picture, Scene, Size,
};

/// A frame without padding. An access outside a row panics.
#[derive(Clone, PartialEq)]
pub struct Frame {
    pub picture: Picture,
    /// The rows of each plane.
    pub planes: Vec<Vec<Vec<u8>>>,
}

pub fn picture(fourcc: &[u8; 4], width: u32, height: u32) -> Picture {
    Picture::new(Fourcc::new(fourcc), Size::new(width, height)).unwrap()
}

#[cfg(test)]
pub fn rectangle(left: u32, top: u32, width: u32, height: u32) -> Rect {
    let size = Size::new(width, height);
    Rect { left, top, size }
}

impl Frame {
    pub fn new(picture: Picture, fill: u8) -> Self {
        let layout = picture.layout;
        let plane = |p| {
            vec![
                vec![fill; layout.row_bytes(p, picture.size.width)];
                layout.rows(p, picture.size.height) as usize
            ]
        };
        Self {
            picture,
            planes: (0..layout.planes()).map(plane).collect(),
        }
    }

    #[cfg(test)]
    pub fn from_bytes(picture: Picture, bytes: impl IntoIterator<Item = u8>) -> Self {
        let (mut frame, mut bytes) = (Self::new(picture, 0), bytes.into_iter());
        for byte in frame.planes.iter_mut().flatten().flatten() {
            *byte = bytes.next().expect("too few bytes for the frame");
        }
        frame
    }

    #[cfg(test)]
    pub fn noise(picture: Picture, mut seed: u32) -> Self {
        let next = || {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (seed >> 24) as u8
        };
        Self::from_bytes(picture, std::iter::repeat_with(next))
    }

    pub fn drawn(picture: Picture, scene: Scene, number: u32, field: Field) -> Self {
        let mut pattern = Drawing::new(picture, scene).unwrap();
        let (mut frame, mut scratch) =
            (Self::new(picture, 0x55), vec![0x33; pattern.scratch_len()]);
        pattern
            .draw(&mut frame, &mut scratch, number, field)
            .unwrap();
        frame
    }

    #[cfg(test)]
    pub fn converted(&self, to: Picture) -> Self {
        let mut converter = Conversion::new(self.picture, to).unwrap();
        let (mut frame, mut scratch) = (Self::new(to, 0x55), vec![0x33; converter.scratch_len()]);
        converter.convert(self, &mut frame, &mut scratch).unwrap();
        frame
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.planes.concat().concat()
    }
}

#[cfg(test)]
impl ReadRows for Frame {
    fn read_row(&self, plane: usize, y: u32, x: usize, out: &mut [u8]) -> Result {
        out.copy_from_slice(&self.planes[plane][y as usize][x..][..out.len()]);
        Ok(())
    }
}

impl WriteRows for Frame {
    fn write_row(&mut self, plane: usize, y: u32, x: usize, data: &[u8]) -> Result {
        self.planes[plane][y as usize][x..][..data.len()].copy_from_slice(data);
        Ok(())
    }
}
