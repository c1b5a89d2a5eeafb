// SPDX-License-Identifier: GPL-2.0

//! The decoder's state machine: sequences, references and display order.

mod headers;
mod input;
mod slice;

use self::headers::{Matrices, PictureHeader, SequenceHeader};
use self::input::{Input, Unit};
use super::bits::Reader;
use super::frame::Layout;
use super::tables::{extension, start};
use super::vlc::DIRECTIONS;
use super::{allocate, Error, Frame, Memory, PictureType, Refusal, Sequence};

/// What [`Decoder::step`] stopped for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event<T> {
    /// The input is used up: see [`Decoder::input`].
    NeedInput,
    /// A picture's work is done, with nothing to show yet.
    Progress,
    /// The first sequence starts, or one with another size or colour description. All earlier
    /// pictures are out, and nothing has been allocated for the new size.
    Sequence(Sequence),
    /// A sequence header was refused, and nothing is allocated for it. Until one is accepted,
    /// pictures come out damaged in the old format, or are dropped if there was none.
    Refused(Refusal),
    /// The next picture in display order is in [`Decoder::frame`].
    Picture(Picture<T>),
    /// The drain is complete, and the decoder takes input again.
    Drained,
}

/// What follows the last of a run of pictures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// [`Event::Sequence`].
    Sequence,
    /// [`Event::Drained`].
    Drained,
}

/// A picture that has left the decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Picture<T> {
    /// The tag of the chunk that held the first byte of the picture's start code.
    pub tag: T,
    /// How it was coded.
    pub kind: PictureType,
    /// Whether it is damaged or unsupported, or predicted from a picture that is. The frame then
    /// holds whatever could be decoded, over earlier frames of this decoder.
    pub damaged: bool,
    /// The next event, if that is a boundary. If not, another picture is pending, and will come out
    /// before any boundary.
    pub last: Option<Boundary>,
}

/// The state of a reference picture.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Health {
    Missing,
    Bad,
    Good,
}

/// Where the next slice belongs.
#[derive(Clone, Copy)]
enum Phase {
    /// Nowhere: a slice means that a picture header was lost.
    Between,
    /// To a picture that is not being decoded.
    Skipping,
    /// To a picture that has not yet been given a store.
    Announced(PictureHeader),
    /// To a picture that is decoded up to this macroblock address.
    Decoding(PictureHeader, usize),
}

// The indices of the frame stores.
const PAST: usize = 0;
const FUTURE: usize = 1;
const BETWEEN: usize = 2;

/// Decodes 4:2:0 frame pictures of MPEG-2 video.
///
/// Field pictures and dual-prime prediction are unsupported, and give damaged pictures. Damage
/// lasts until the next I picture at most, and in a B picture affects no other. Pictures whose
/// references lie before the start of the input, or before a [`Decoder::reset`], are dropped.
///
/// The newest picture is always held back until another starts, even after a sequence end code. So
/// a boundary is always marked in [`Picture::last`], unless no picture came since the one before.
///
/// The decoder allocates 256 KiB for input, and three frames when a size's first picture starts.
///
/// # Examples
///
/// ```
/// # use mpeg2::{codec::*, Heap};
/// fn decode(mut stream: &[u8], luma: &mut Vec<u8>) -> Result<(), Error> {
///     let mut decoder = Decoder::<Heap, ()>::new(1920, 1088)?;
///     loop {
///         match decoder.step()? {
///             Event::NeedInput if stream.is_empty() => decoder.drain(),
///             Event::NeedInput => {
///                 let space = decoder.input();
///                 let len = space.len().min(stream.len());
///                 space[..len].copy_from_slice(&stream[..len]);
///                 stream = &stream[len..];
///                 decoder.submit(len, ())?;
///             }
///             Event::Picture(_) => {
///                 let frame = decoder.frame().ok_or(Error::Invalid)?;
///                 frame.rows(Plane::Y).for_each(|row| luma.extend(row));
///             }
///             Event::Sequence(_) | Event::Refused(_) | Event::Progress => {}
///             Event::Drained => return Ok(()),
///         }
///     }
/// }
/// ```
pub struct Decoder<M, T> {
    input: Input<M, T>,
    limit: (u32, u32),
    matrices: Matrices,
    /// A sequence header that takes effect at the next group or picture.
    header: Option<SequenceHeader>,
    sequence: Option<Sequence>,
    /// Whether an [`Event::Sequence`] must come before the next picture, changed or not.
    restates: bool,
    refused: bool,
    layout: Layout,
    stores: Option<[M; 3]>,
    /// The health of the past and the future reference.
    health: [Health; 2],
    closed_group: bool,
    broken_link: bool,
    /// The parity of the previous picture, if it was the first field of a frame.
    first_field: Option<bool>,
    phase: Phase,
    /// The tag of the announced picture.
    tag: T,
    /// The pictures in the stores `BETWEEN` and `FUTURE`, in that order, until they are shown.
    waiting: [Option<Picture<T>>; 2],
    /// The store of the picture that the last step gave.
    shown: Option<usize>,
    /// Whether this step has decoded a slice.
    worked: bool,
    draining: bool,
}

impl<M: Memory, T: Copy + Default> Decoder<M, T> {
    /// Makes a decoder that refuses sequences wider or higher than this.
    pub fn new(max_width: u32, max_height: u32) -> Result<Self, Error> {
        let buffer = Input::<M, T>::buffer()?;
        Ok(Self {
            input: Input::new(buffer),
            limit: (max_width, max_height),
            matrices: Matrices::UNSET,
            header: None,
            sequence: None,
            restates: false,
            refused: false,
            layout: Layout::default(),
            stores: None,
            health: [Health::Missing; 2],
            closed_group: false,
            broken_link: false,
            first_field: None,
            phase: Phase::Between,
            tag: T::default(),
            waiting: [None; 2],
            shown: None,
            worked: false,
            draining: false,
        })
    }

    /// Returns room for the next bytes of the stream, to be followed by [`Decoder::submit`].
    ///
    /// There is room for at least one byte at the start, after a reset, and after
    /// [`Event::NeedInput`] or [`Event::Drained`]. There is none after a submission or during a
    /// drain. A chunk that does not fit goes in piece by piece, with the same tag.
    pub fn input(&mut self) -> &mut [u8] {
        match self.draining {
            true => &mut [],
            false => self.input.space(),
        }
    }

    /// Takes the first `len` bytes of [`Decoder::input`], or fails if it has fewer.
    pub fn submit(&mut self, len: usize, tag: T) -> Result<(), Error> {
        if len > self.input().len() {
            return Err(Error::Invalid);
        }
        self.input.commit(len, tag);
        Ok(())
    }

    /// Makes the next steps give all submitted pictures, and then [`Event::Drained`].
    ///
    /// References are kept, so the stream can go on. A picture that the drain cuts through is
    /// damaged, unless none of its slices has started: then it waits for the rest.
    pub fn drain(&mut self) {
        self.draining = true;
    }

    /// Drops all input, pictures and references, and ends a drain, as a seek needs.
    ///
    /// The sequence is kept: decoding resumes at any I picture, and with no [`Event::Sequence`]
    /// unless the format changes.
    pub fn reset(&mut self) {
        self.input.clear();
        self.header = None;
        self.health = [Health::Missing; 2];
        self.closed_group = false;
        self.broken_link = false;
        self.first_field = None;
        self.phase = Phase::Between;
        self.waiting = [None; 2];
        self.shown = None;
        self.draining = false;
    }

    /// Has an [`Event::Sequence`] come before the next picture, even if the format stays the same.
    ///
    /// It is for use after [`Decoder::reset`], when no picture waits.
    pub fn restate(&mut self) {
        self.restates = true;
    }

    /// Tells whether the input so far ends in a sequence that was refused.
    pub fn is_refusing(&self) -> bool {
        self.refused && self.header.is_none()
    }

    /// Returns the frame of an [`Event::Picture`], until the next step or reset.
    pub fn frame(&self) -> Option<Frame<'_>> {
        Some(Frame {
            store: &self.stores.as_ref()?[self.shown?],
            layout: self.layout,
        })
    }

    /// Decodes until there is something to report, and for no more than one picture.
    ///
    /// The only error is [`Error::NoMemory`], after which the step can be tried again.
    pub fn step(&mut self) -> Result<Event<T>, Error> {
        self.shown = None;
        self.worked = false;
        while let Some(unit) = self.input.peek(self.draining) {
            // A unit that causes an event stays, and the next step meets it again.
            if let Some(event) = self.prepare(unit.code)? {
                return Ok(event);
            }
            self.parse(unit);
            self.input.consume();
        }
        if !self.draining {
            return Ok(Event::NeedInput);
        }
        if let Phase::Decoding(..) = self.phase {
            self.end_picture();
            self.phase = Phase::Skipping;
        }
        Ok(self.flush(Boundary::Drained).unwrap_or_else(|| {
            self.draining = false;
            Event::Drained
        }))
    }

    /// Does what must come before the unit with this start code.
    #[inline(never)]
    fn prepare(&mut self, code: u8) -> Result<Option<Event<T>>, Error> {
        let ends_picture = matches!(
            code,
            start::PICTURE | start::GROUP | start::SEQUENCE | start::SEQUENCE_END
        );
        if let Phase::Announced(header) = self.phase {
            if ends_picture || code <= start::LAST_SLICE {
                if let Some(event) = self.begin_picture(header)? {
                    return Ok(Some(event));
                }
            }
        }
        if ends_picture {
            self.end_picture();
        }
        Ok(match code {
            start::PICTURE | start::GROUP => self.begin_sequence(),
            _ => None,
        })
    }

    #[inline(never)]
    fn parse(&mut self, unit: Unit) {
        let reader = &mut Reader::new(self.input.payload(unit));
        match unit.code {
            start::SEQUENCE => {
                self.header = Some(SequenceHeader::parse(reader, &mut self.matrices));
            }
            start::GROUP => {
                reader.skip(25); // time_code
                self.closed_group = reader.flag();
                self.broken_link = reader.flag() && !self.closed_group;
            }
            start::PICTURE => {
                self.phase = Phase::Announced(PictureHeader::parse(reader));
                self.tag = self.input.tag();
            }
            start::EXTENSION => match (reader.take(4), &mut self.header, &mut self.phase) {
                (id, Some(header), _) => header.extend(id, reader),
                (extension::PICTURE, _, Phase::Announced(header)) => header.extend(reader),
                (extension::MATRICES, _, Phase::Announced(header)) => {
                    header.damaged |= !self.matrices.load(reader);
                }
                _ => {}
            },
            start::FIRST_SLICE..=start::LAST_SLICE => self.slice(unit),
            _ => {}
        }
    }

    /// Gives the first waiting picture.
    fn show(&mut self) -> Option<Picture<T>> {
        let slot = self.waiting.iter().position(Option::is_some)?;
        self.shown = Some([BETWEEN, FUTURE][slot]);
        self.waiting[slot].take()
    }

    fn flush(&mut self, boundary: Boundary) -> Option<Event<T>> {
        let mut picture = self.show()?;
        picture.last = self.waiting[1].is_none().then_some(boundary);
        Some(Event::Picture(picture))
    }

    #[inline(never)]
    fn begin_sequence(&mut self) -> Option<Event<T>> {
        let new = match self.header.as_ref()?.finish(self.limit) {
            Ok(sequence) => sequence,
            Err(refusal) => {
                self.header = None;
                self.refused = true;
                return Some(Event::Refused(refusal));
            }
        };
        let layout = Layout::new(new.width, new.height);
        let changed = layout != self.layout
            || self.sequence.map(|s| s.colour) != Some(new.colour)
            || self.restates;
        if changed {
            if let Some(event) = self.flush(Boundary::Sequence) {
                return Some(event);
            }
        }
        if layout != self.layout {
            self.layout = layout;
            self.stores = None;
            self.health = [Health::Missing; 2];
        }
        self.header = None;
        self.restates = false;
        self.refused = false;
        self.sequence = Some(new);
        changed.then_some(Event::Sequence(new))
    }

    #[inline(never)]
    fn allocate_stores(&mut self) -> Result<(), Error> {
        if self.stores.is_none() {
            let len = self.layout.bytes();
            self.stores = Some([allocate(len)?, allocate(len)?, allocate(len)?]);
        }
        Ok(())
    }

    /// Gives the announced picture a store, once the pictures that it displaces are out.
    #[inline(never)]
    fn begin_picture(&mut self, mut header: PictureHeader) -> Result<Option<Event<T>>, Error> {
        let present = self.health.map(|health| health != Health::Missing);
        let has_references = match header.kind {
            PictureType::I => self.sequence.is_some(),
            PictureType::P => present[FUTURE],
            PictureType::B => present[FUTURE] && (present[PAST] || self.closed_group),
        };
        let second_field = self.first_field.zip(header.field());
        if !has_references || second_field.is_some_and(|(first, second)| first != second) {
            self.first_field = None;
            self.phase = Phase::Skipping;
            return Ok(None);
        }
        if core::mem::take(&mut self.restates) {
            return Ok(self.sequence.map(Event::Sequence));
        }
        self.allocate_stores()?;

        let is_reference = header.kind != PictureType::B;
        if is_reference || self.waiting[0].is_some() {
            if let Some(picture) = self.show() {
                return Ok(Some(Event::Picture(picture)));
            }
        }
        if self.worked {
            return Ok(Some(Event::Progress));
        }
        if let (true, Some(stores)) = (is_reference, &mut self.stores) {
            stores.swap(PAST, FUTURE);
            self.health = [self.health[FUTURE], Health::Good];
            if core::mem::take(&mut self.broken_link) && header.kind == PictureType::I {
                self.health[PAST] = Health::Missing;
            }
        }
        header.damaged |= self.refused || !self.matrices.valid();
        self.first_field = header.field();
        self.waiting[usize::from(is_reference)] = Some(Picture {
            tag: self.tag,
            kind: header.kind,
            damaged: false,
            last: None,
        });
        self.phase = Phase::Decoding(header, 0);
        Ok(None)
    }

    fn rows(&self) -> usize {
        match self.sequence.is_some_and(|sequence| sequence.progressive) {
            true => self.layout.rows(),
            false => self.layout.stored_rows(),
        }
    }

    fn end_picture(&mut self) {
        if let Phase::Decoding(header, address) = self.phase {
            if address != self.rows() * self.layout.columns() {
                self.damage(header.kind);
            }
        }
        self.phase = Phase::Between;
    }

    /// Marks the picture that is being decoded.
    fn damage(&mut self, kind: PictureType) {
        let is_reference = kind != PictureType::B;
        if let Some(picture) = &mut self.waiting[usize::from(is_reference)] {
            picture.damaged = true;
        }
        if is_reference {
            self.health[FUTURE] = Health::Bad;
        }
    }

    /// Notes that a picture, which may have been a reference, went by without its header.
    fn lose_picture(&mut self) {
        if self.health[FUTURE] == Health::Good {
            self.health[FUTURE] = Health::Bad;
        }
    }

    #[inline(never)]
    fn slice(&mut self, unit: Unit) {
        let (header, address) = match self.phase {
            Phase::Decoding(header, address) if header.decodable() => (header, address),
            Phase::Between => return self.lose_picture(),
            _ => return,
        };
        let row = usize::from(unit.code - start::FIRST_SLICE);
        let row_start = row * self.layout.columns();
        if row >= self.rows() || row_start + self.layout.columns() <= address {
            self.lose_picture();
            return self.damage(header.kind);
        }
        let Some([past, future, between]) = &mut self.stores else {
            return;
        };
        let (store, references): (&mut [u8], [&[u8]; 2]) = match header.kind {
            PictureType::B => (between, [past, future]),
            _ => (future, [past, &[]]),
        };
        let mut target = slice::Target {
            header: &header,
            matrices: &self.matrices,
            layout: self.layout,
            store,
            references,
            used: 0,
        };
        let columns = slice::decode(&mut target, row, self.input.payload(unit));
        self.worked = true;

        let sound =
            |side: usize| target.used & DIRECTIONS[side] == 0 || self.health[side] == Health::Good;
        let follows = columns.as_ref().map(|columns| row_start + columns.start) == Some(address);
        if !(follows && sound(PAST) && sound(FUTURE)) {
            self.damage(header.kind);
        }
        // A slice that fails or goes back forfeits the rest of its row, so that no stream can make
        // a picture cost more than twice its macroblocks.
        let end = match columns {
            Some(columns) if row_start + columns.start >= address => columns.end,
            _ => self.layout.columns(),
        };
        self.phase = Phase::Decoding(header, row_start + end);
    }
}
