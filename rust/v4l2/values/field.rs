// SPDX-License-Identifier: GPL-2.0

//! Field orders, and the counting of frames and fields.

uapi_enum! {
    /// How the fields of interlaced video lie in a buffer (`enum v4l2_field`).
    #[doc(alias = "v4l2_field")]
    pub enum Field {
        /// The video is progressive.
        #[doc(alias = "V4L2_FIELD_NONE")]
        None = 1,
        /// The buffer holds the top field only.
        #[doc(alias = "V4L2_FIELD_TOP")]
        Top = 2,
        /// The buffer holds the bottom field only.
        #[doc(alias = "V4L2_FIELD_BOTTOM")]
        Bottom = 3,
        /// The fields are interleaved, and the video standard says which is older.
        #[doc(alias = "V4L2_FIELD_INTERLACED")]
        Interlaced = 4,
        /// The top field lies before the bottom field, and is older.
        #[doc(alias = "V4L2_FIELD_SEQ_TB")]
        SeqTb = 5,
        /// The bottom field lies before the top field, and is older.
        #[doc(alias = "V4L2_FIELD_SEQ_BT")]
        SeqBt = 6,
        /// Each buffer holds one field, top and bottom in turn.
        #[doc(alias = "V4L2_FIELD_ALTERNATE")]
        Alternate = 7,
        /// The fields are interleaved, and the top field is older.
        #[doc(alias = "V4L2_FIELD_INTERLACED_TB")]
        InterlacedTb = 8,
        /// The fields are interleaved, and the bottom field is older.
        #[doc(alias = "V4L2_FIELD_INTERLACED_BT")]
        InterlacedBt = 9,
    }
}

impl Field {
    /// Returns whether a buffer holds one field, and so half the rows of a frame.
    pub(crate) const fn is_single(self) -> bool {
        matches!(self, Self::Top | Self::Bottom | Self::Alternate)
    }
}

/// The position of a stream: which frame, and which field of it, comes next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cadence {
    order: Field,
    bottom_first: bool,
    /// The number of buffer periods that have passed.
    position: u64,
}

impl Cadence {
    /// Starts a stream in field order `order`.
    pub(crate) const fn new(order: Field, bottom_first: bool) -> Self {
        Self {
            order,
            bottom_first,
            position: 0,
        }
    }

    /// Returns whether a frame takes two buffers.
    pub(crate) fn alternates(&self) -> bool {
        self.order == Field::Alternate
    }

    /// Returns whether the next buffer is the second field of its frame.
    pub(crate) fn is_mid_frame(&self) -> bool {
        self.alternates() && self.position % 2 == 1
    }

    /// Returns the sequence number of the next buffer. It counts frames, and wraps.
    pub(crate) fn sequence(&self) -> u32 {
        (self.position >> u32::from(self.alternates())) as u32
    }

    /// Returns what the next buffer holds.
    pub(crate) fn field(&self) -> Field {
        match self.order {
            Field::Alternate if self.is_mid_frame() == self.bottom_first => Field::Top,
            Field::Alternate => Field::Bottom,
            order => order,
        }
    }

    /// Passes over `count` buffer periods.
    pub(crate) fn advance(&mut self, count: u32) {
        self.position = self.position.wrapping_add(count.into());
    }

    /// Passes over a lost field, if `field` is not the one that was due.
    pub(crate) fn resync(&mut self, field: Field) {
        if self.alternates() && matches!(field, Field::Top | Field::Bottom) && field != self.field()
        {
            self.advance(1);
        }
    }
}
