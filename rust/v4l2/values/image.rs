// SPDX-License-Identifier: GPL-2.0

//! A negotiated image format, with the place of every row.

use super::{
    color::{
        ColorModel,
        Colorimetry,
        Colorspace,
        Encoding,
        Quantization,
        Transfer, //
    },
    field::Field,
    fourcc::Fourcc,
    geometry::{
        lcm,
        Size, //
    },
    packing::{
        Packing,
        MAX_PLANES, //
    }, //
};

/// The format of the images in a queue, as `VIDIOC_G_FMT` reports it.
///
/// # Invariants
///
/// `1 <= plane_count <= MAX_PLANES`, and `component_count <= MAX_PLANES`. Each memory plane is
/// longer than `headroom`, and holds the rows of its components after the headroom.
#[doc(alias("v4l2_pix_format", "v4l2_pix_format_mplane"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageFormat {
    pub(crate) fourcc: Fourcc,
    pub(crate) size: Size,
    pub(crate) field: Field,
    pub(crate) color: Colorimetry,
    /// Whether the application asked for a colour conversion.
    pub(crate) converts: bool,
    pub(crate) headroom: u32,
    /// The layout of the rows. A compressed format has none.
    pub(crate) packing: Option<Packing>,
    plane_count: u8,
    component_count: u8,
    planes: [u32; MAX_PLANES],
    components: [Component; MAX_PLANES],
}

/// Where the rows of one component plane (such as Y, or CbCr) lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Component {
    /// The index of the memory plane that holds it.
    pub plane: u8,
    /// The distance of its first row from the start of the plane's data, in bytes.
    pub offset: u32,
    /// The distance from one row to the next, in bytes.
    #[doc(alias = "bytesperline")]
    pub stride: u32,
    /// The bytes of a row that hold pixels.
    pub row_bytes: u32,
    /// The number of rows.
    pub rows: u32,
}

/// What bounds the strides of a format.
pub(crate) struct Strides {
    /// The wish for each memory plane.
    pub(crate) wanted: [u32; MAX_PLANES],
    pub(crate) align: u32,
    pub(crate) max: u32,
}

impl Strides {
    /// Grants the wish for `plane` if it holds a row and keeps to the limit, else the least stride.
    fn pick(&self, plane: usize, row_bytes: u32, align: u32) -> Option<u32> {
        let align = align.max(1);
        let least = row_bytes.checked_next_multiple_of(align)?;
        Some(match self.wanted[plane].checked_next_multiple_of(align) {
            Some(wanted) if wanted <= self.max => wanted.max(least),
            _ => least,
        })
    }
}

impl ImageFormat {
    /// Describes a compressed format whose buffers have `bytes` bytes, at least one.
    pub(crate) fn opaque(fourcc: Fourcc, size: Size, bytes: u32) -> Self {
        Self {
            fourcc,
            size,
            field: Field::None,
            color: Colorimetry::new(Colorspace::Srgb),
            converts: false,
            headroom: 0,
            packing: None,
            plane_count: 1,
            component_count: 0,
            planes: [bytes.max(1), 0, 0, 0],
            components: Default::default(),
        }
    }

    /// Lays out an uncompressed format. Returns `None` if it is empty or takes 4 GiB or more.
    pub(crate) fn packed(
        fourcc: Fourcc,
        size: Size,
        packing: &Packing,
        multi_planar: bool,
        strides: &Strides,
        headroom: u32,
    ) -> Option<Self> {
        if size.width == 0 || size.height == 0 {
            return None;
        }
        let count = usize::from(packing.count);
        let mut format = Self::opaque(fourcc, size, 1);
        format.packing = Some(*packing);
        format.headroom = headroom;
        format.component_count = packing.count;
        format.plane_count = if multi_planar { packing.count } else { 1 };
        format.planes = [0; MAX_PLANES];

        // In a shared plane the first stride decides the others, so it must suit them all.
        let mut first_align = strides.align.max(1);
        let mut first_row = packing.extent(0, size)?.0;
        for index in (1..count).filter(|_| !multi_planar) {
            let (over, under) = packing.stride_ratio(index)?;
            let row_bytes = packing.extent(index, size)?.0;
            first_align = lcm(first_align, strides.align.max(1).checked_mul(under.get())?);
            first_row = first_row.max(row_bytes.div_ceil(over.get()).checked_mul(under.get())?);
        }
        let first_stride = strides.pick(0, first_row, first_align)?;

        for index in 0..count {
            let (row_bytes, rows) = packing.extent(index, size)?;
            let (plane, stride) = if index == 0 {
                (0, first_stride)
            } else if multi_planar {
                (index, strides.pick(index, row_bytes, strides.align)?)
            } else {
                let (over, under) = packing.stride_ratio(index)?;
                (0, (first_stride / under).checked_mul(over.get())?)
            };
            let offset = format.planes[plane];
            format.planes[plane] = stride.checked_mul(rows)?.checked_add(offset)?;
            format.components[index] = Component {
                plane: plane as u8,
                offset,
                stride,
                row_bytes,
                rows,
            };
        }
        if headroom > 0 {
            for bytes in &mut format.planes[..format.plane_count.into()] {
                *bytes = bytes.checked_add(headroom)?;
            }
        }
        Some(format)
    }

    /// Makes each memory plane at least as long as its entry in `sizes`.
    pub(crate) fn pad_planes(&mut self, sizes: &[u32; MAX_PLANES]) {
        for (bytes, &least) in self
            .planes
            .iter_mut()
            .zip(sizes)
            .take(self.plane_count.into())
        {
            *bytes = least.max(*bytes);
        }
    }

    /// Returns the code of the format.
    #[doc(alias = "pixelformat")]
    #[inline]
    pub fn fourcc(&self) -> Fourcc {
        self.fourcc
    }

    /// Returns the size of the picture in a buffer. A single field has half the rows of a frame.
    #[inline]
    pub fn size(&self) -> Size {
        self.size
    }

    /// Returns the size of a whole frame.
    pub(crate) fn frame_size(&self) -> Size {
        let fields = if self.field.is_single() { 2 } else { 1 };
        Size::new(self.size.width, self.size.height.saturating_mul(fields))
    }

    /// Returns the field order.
    #[inline]
    pub fn field(&self) -> Field {
        self.field
    }

    /// Returns the length of each memory plane in bytes (`sizeimage`).
    #[doc(alias = "sizeimage")]
    #[inline]
    pub fn plane_sizes(&self) -> &[u32] {
        &self.planes[..self.plane_count.into()]
    }

    /// Returns the component planes, in memory order. A compressed format has none.
    #[inline]
    pub fn components(&self) -> &[Component] {
        &self.components[..self.component_count.into()]
    }

    /// Returns the stride and the length of the first memory plane, which every format has.
    #[inline]
    pub(crate) fn first_plane(&self) -> (u32, u32) {
        // A format without rows has a stride of zero there.
        (self.components[0].stride, self.planes[0])
    }

    /// Returns the stride that userspace sees for a memory plane (`bytesperline`).
    pub(crate) fn stride(&self, plane: usize) -> u32 {
        self.components()
            .get(plane)
            .map_or(0, |component| component.stride)
    }

    pub(crate) fn model(&self) -> ColorModel {
        self.packing
            .map_or(ColorModel::Yuv, |packing| packing.model)
    }

    /// Returns the colorspace.
    pub fn colorspace(&self) -> Colorspace {
        self.color.colorspace
    }

    /// Returns the transfer function, with the colorspace's default filled in.
    #[doc(alias = "xfer_func")]
    pub fn transfer(&self) -> Transfer {
        self.color.transfer()
    }

    /// Returns the Y'CbCr or HSV encoding, with the colorspace's default filled in.
    #[doc(alias("ycbcr_enc", "hsv_enc"))]
    pub fn encoding(&self) -> Encoding {
        self.color.encoding(self.model())
    }

    /// Returns the range of the samples, with the default of the format filled in.
    pub fn quantization(&self) -> Quantization {
        self.color.quantization(self.model())
    }
}
