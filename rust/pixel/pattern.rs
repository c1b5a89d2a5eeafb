// SPDX-License-Identifier: GPL-2.0

//! The test pattern.

use crate::engine::{
    draw::Drawing,
    picture::Picture,
    rows::WriteRows,
    scene::Scene, //
};
use kernel::prelude::*;
use v4l2::Field;

/// Draws colour bars with a frame counter.
///
/// The source picture of `W`×`H` pixels is made of these parts. Divisions round down.
///
/// - **Bars.** Bar `i` starts at column `i * W / 8`. They are white, yellow, cyan, green,
///   magenta, red, blue and black, at full intensity. Nothing ever covers the top `H / 4` lines.
/// - **Box**, if [`Scene::with_moving_box`] asks. A grey square with sides of `min(W, H) / 8` bounces between
///   lines `H / 4` and `H / 2`, by 4 pixels across and 2 down for each frame.
/// - **Digits.** The last `n = min(8, (W / c - 1) / 4)` decimal digits of the frame number, with
///   leading zeros, in square cells of `c = max(1, min(W / 64, H / 32))` pixels. A black panel of
///   `4 * n + 1` by 7 cells is centred across the picture, with its top at line `H / 2`. Digit `i`
///   is white, 3 by 5 cells, and starts at cell (`4 * i + 1`, 1).
/// - **Strip**, if `W >= 64` and `H >= 32`. The last `H / 8` lines hold the 32 bits of the frame
///   number, the highest first, white for 1 and black for 0. To read bit `31 - i`, test the pixel
///   at column `(2 * i + 1) * W / 64` of line `H - H / 16`.
///
/// The crop rectangle of this picture is scaled to the compose rectangle of the frame without
/// filtering. Where two pixels share their colour samples, edges move to an even column.
#[doc(alias = "tpg_data")]
pub struct Pattern {
    drawing: Drawing,
    scratch: KVVec<u8>,
}

impl Pattern {
    /// Prepares to show `scene` in pictures like `picture`. This allocates at most 96 KiB, and may
    /// sleep.
    ///
    /// Gives `EINVAL` if either is not valid.
    #[doc(alias("tpg_init", "tpg_alloc"))]
    pub fn new(picture: Picture, scene: Scene) -> Result<Self> {
        let drawing = Drawing::new(picture, scene)?;
        Ok(Self {
            scratch: KVVec::from_elem(0, drawing.scratch_len(), GFP_KERNEL_ACCOUNT)?,
            drawing,
        })
    }

    /// Returns the scene.
    #[inline]
    pub fn scene(&self) -> Scene {
        self.drawing.scene
    }

    /// Changes the scene. This does not allocate, and is cheap if the scene is the same.
    ///
    /// Gives `EINVAL`, and changes nothing, if the scene is not valid.
    pub fn set_scene(&mut self, scene: Scene) -> Result {
        if scene != self.drawing.scene {
            self.drawing = Drawing::new(self.drawing.picture, scene)?;
        }
        Ok(())
    }

    /// Draws frame `number`, and writes each row of `output` once.
    ///
    /// `field` is what this buffer holds, so [`Field::Top`] or [`Field::Bottom`] in a stream that
    /// alternates. As in V4L2, the [`Picture`] of a single field has the height of the field, and
    /// its rectangle counts the field's lines.
    ///
    /// Fails only if the access to a row does.
    #[doc(alias("tpg_fillbuffer", "tpg_fill_plane_buffer"))]
    pub fn draw(&mut self, output: &mut impl WriteRows, number: u32, field: Field) -> Result {
        self.drawing.draw(output, &mut self.scratch, number, field)
    }
}
