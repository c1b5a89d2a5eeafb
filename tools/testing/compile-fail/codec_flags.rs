// SPDX-License-Identifier: GPL-2.0

//! The flags of codecs go only with a compressed format, and only with the right codec.

use v4l2::codec::{
    CodedFormat,
    ForDecoder,
    ForEncoder, //
};
use v4l2::{
    prelude::*,
    Compression, //
};

const FORMAT: Format = Format::new(Fourcc::MPEG2, Sizes::Fixed(Size::new(64, 48)));
const PLAIN: Compression = Compression::new(|_| 4096);
const DECODED: Compression<ForDecoder> = PLAIN.for_decoder().continuous_bytestream();
const ENCODED: Compression<ForEncoder> = PLAIN.for_encoder().coded_interval();

fn uncompressed() {
    FORMAT.continuous_bytestream(); //~ ERROR no method named
    FORMAT.dynamic_resolution(); //~ ERROR no method named
    FORMAT.coded_interval(); //~ ERROR no method named
    FORMAT.emulated(); //~ ERROR no method named
}

fn not_a_codec() {
    PLAIN.dynamic_resolution(); //~ ERROR no method named
    FORMAT.compressed(DECODED); //~ ERROR mismatched types
    FORMAT.compressed(ENCODED); //~ ERROR mismatched types
}

fn wrong_codec() -> CodedFormat<ForEncoder> {
    ENCODED.continuous_bytestream(); //~ ERROR no method named
    DECODED.coded_interval(); //~ ERROR no method named
    CodedFormat::new(FORMAT, DECODED) //~ ERROR mismatched types
}
