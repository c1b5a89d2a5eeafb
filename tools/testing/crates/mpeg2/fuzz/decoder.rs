// SPDX-License-Identifier: GPL-2.0

//! The libFuzzer target of the decoder. `tools/testing/fuzz-mpeg2` builds and runs it.

#![no_main]

use mpeg2::{codec::Event, Client};

/// Decodes a stream. Its first byte, which the decoder sees too, sets the size of the chunks, and
/// the next two say after which chunks to drain and to reset. So a real stream is a good seed.
fn decode(data: &[u8]) {
    let [size, drain, reset, ..] = *data else {
        return;
    };
    let size = if size == 0 { data.len() } else { size.into() };
    let is_due = |period: u8, tag: usize| period > 1 && tag % usize::from(period) == 1;
    let mut client: Client = Client::new(640, 96);
    for (tag, chunk) in data.chunks(size).enumerate() {
        let sink = &mut |event, _: Option<mpeg2::codec::Frame<'_>>| {
            if let Event::Picture(picture) = event {
                assert!(tag >= picture.tag);
            }
        };
        client.feed(chunk, tag, sink);
        if is_due(drain, tag) {
            client.drain(sink);
        }
        if is_due(reset, tag) {
            client.reset();
        }
    }
    client.drain(&mut |_, _| ());
}

/// The entry point that libFuzzer calls.
///
/// # Safety
///
/// `data` must point to `len` bytes that do not change during the call.
#[export_name = "LLVMFuzzerTestOneInput"]
pub unsafe extern "C" fn test_one_input(data: *const u8, len: usize) -> i32 {
    // SAFETY: By the safety requirements of this function.
    decode(unsafe { std::slice::from_raw_parts(data, len) });
    0
}
