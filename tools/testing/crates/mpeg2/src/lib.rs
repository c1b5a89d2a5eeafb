// SPDX-License-Identifier: GPL-2.0

//! The codec of `rust_mpeg2`, and a client that holds the decoder to its documentation.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

#[path = "../../../../../drivers/mpeg2/codec/mod.rs"]
pub mod codec;

use alloc::{vec, vec::Vec};
use codec::{decoder::Boundary, Decoder, Event, Frame, Memory, Plane, Sequence};

/// Memory from the global allocator.
pub type Heap = Vec<u8>;

impl Memory for Heap {
    fn zeroed(len: usize) -> Option<Self> {
        Some(vec![0; len])
    }
}

/// Drives a decoder, and panics if its events break a promise.
pub struct Client<M = Heap> {
    decoder: Decoder<M, usize>,
    /// The format of the last `Event::Sequence`.
    sequence: Option<Sequence>,
    /// `Picture::last` of the last picture, if there was one since the last boundary.
    promise: Option<Option<Boundary>>,
}

/// Takes each event, with the frame of a picture.
pub type Sink<'a> = &'a mut dyn FnMut(Event<usize>, Option<Frame<'_>>);

impl<M: Memory> Client<M> {
    /// Makes a decoder with a size limit.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            decoder: Decoder::new(width, height).unwrap(),
            sequence: None,
            promise: None,
        }
    }

    /// Decodes a chunk.
    pub fn feed(&mut self, mut chunk: &[u8], tag: usize, sink: Sink<'_>) {
        while !chunk.is_empty() {
            let space = self.decoder.input();
            assert!(!space.is_empty(), "the decoder is stuck");
            let (piece, rest) = chunk.split_at(space.len().min(chunk.len()));
            space[..piece.len()].copy_from_slice(piece);
            self.decoder.submit(piece.len(), tag).unwrap();
            chunk = rest;
            self.run(Event::NeedInput, sink);
        }
    }

    /// Drains the decoder.
    pub fn drain(&mut self, sink: Sink<'_>) {
        self.decoder.drain();
        self.run(Event::Drained, sink);
    }

    /// Resets the decoder.
    pub fn reset(&mut self) {
        self.decoder.reset();
        self.promise = None;
    }

    fn run(&mut self, until: Event<usize>, sink: Sink<'_>) {
        loop {
            let event = self.decoder.step().unwrap();
            let boundary = match event {
                Event::Sequence(_) => Some(Boundary::Sequence),
                Event::Drained => Some(Boundary::Drained),
                _ => None,
            };
            if boundary.is_some() || self.promise.flatten().is_some() {
                assert_eq!(self.promise.take().unwrap_or(boundary), boundary);
            }
            match event {
                Event::Sequence(sequence) => self.sequence = Some(sequence),
                Event::Picture(picture) => {
                    self.promise = Some(picture.last);
                    let (frame, sequence) = (self.decoder.frame().unwrap(), self.sequence.unwrap());
                    let samples: usize = frame.rows(Plane::Y).map(<[u8]>::len).sum();
                    assert_eq!(samples as u32, sequence.width * sequence.height);
                    let chroma_rows = frame.rows(Plane::Cr).count();
                    assert_eq!(chroma_rows as u32, sequence.height.div_ceil(2));
                }
                Event::NeedInput | Event::Drained => assert_eq!(event, until),
                Event::Progress | Event::Refused(_) => {}
            }
            sink(event, self.decoder.frame());
            if event == until {
                return;
            }
        }
    }
}
