// SPDX-License-Identifier: GPL-2.0

//! Colour conversion of packed rows: R'G'B' in any byte order, and Y'CbCr as YUYV.
//!
//! Every conversion is affine, so each input byte adds its own share to each output. A table
//! for that byte holds all its shares in the lanes of one word, and a pixel costs one look-up and
//! one addition for each byte. Shares can be negative and borrow from the next lane, but the sum
//! of a lane never is, so the borrows cancel.

use super::{
    colour::{
        self,
        Fixed,
        FRACTION, //
    },
    layout::Layout,
    picture::Picture,
    refusal::Refusal,
    resample::word, //
};
use kernel::error::Result;
use v4l2::Quantization;

const TABLE_LEN: usize = 256 * 8;

/// The bytes of scratch memory for the tables: one for each byte of two R'G'B' pixels.
pub(crate) const TABLES_LEN: usize = 6 * TABLE_LEN;

type Tables = [u8; TABLES_LEN];

/// The width of the lanes whose sums need clamping. They have 8 fractional bits.
const WIDE: u32 = 21;

/// Added to such a lane. No conversion gives less than -384 or more than 639.
const BIAS: usize = 384;

static CLAMP: [u8; 1024] = {
    let mut table = [255; 1024];
    let mut i = 0;
    while i < BIAS + 255 {
        table[i] = i.saturating_sub(BIAS) as u8;
        i += 1;
    }
    table
};

#[inline(always)]
fn share(tables: &Tables, table: usize, byte: u8) -> u64 {
    word(&tables[table * TABLE_LEN + usize::from(byte) * 8..])
}

/// Returns the outputs that a sum of [`WIDE`] lanes stands for.
#[inline(always)]
fn clamp(sum: u64) -> [u8; 3] {
    let lane = |i: u32| CLAMP[(sum >> (i * WIDE + 8)) as usize % CLAMP.len()];
    [lane(0), lane(1), lane(2)]
}

/// Returns the offset of the first colour byte in a pixel of a packed row.
fn first_byte(layout: &Layout) -> usize {
    match layout.is_yuv() {
        true => 0,
        false => layout.components[0]
            .offset
            .min(layout.components[2].offset)
            .into(),
    }
}

/// Returns the table or lane of a component. R'G'B' goes by memory order.
fn slot(layout: &Layout, component: usize) -> usize {
    match layout.is_yuv() {
        true => component,
        false => usize::from(layout.components[component].offset) - first_byte(layout),
    }
}

/// Tells whether equal colours have different samples in the two pictures.
pub(crate) fn is_needed(from: &Picture, to: &Picture) -> bool {
    from.layout.is_yuv() != to.layout.is_yuv()
        || from.coding.quantization != to.coding.quantization
        || (from.layout.is_yuv() && !from.coding.same_matrix(to.coding))
}

/// Writes the tables for [`convert_row`].
#[inline(never)]
pub(crate) fn prepare(from: &Picture, to: &Picture, tables: &mut [u8]) {
    let (from_yuv, to_yuv) = (from.layout.is_yuv(), to.layout.is_yuv());
    let convert = |samples: [u8; 3]| -> Fixed {
        let rgb = from.coding.decode(from_yuv, colour::to_fixed(samples));
        to.coding.encode(to_yuv, rgb)
    };
    let lane = |value: i64, fraction: u32| ((value >> (FRACTION - fraction - 1)) + 1) >> 1;
    let mut set = |table: usize, byte: u8, entry: i64| {
        tables[table * TABLE_LEN + usize::from(byte) * 8..][..8]
            .copy_from_slice(&entry.to_le_bytes());
    };
    // Legal R'G'B' always gives legal Y'CbCr, so that direction clamps its input instead.
    let (low, high) = match from.coding.quantization {
        Quantization::Limited if !from_yuv => (16, 235),
        _ => (0, 255),
    };

    let origin = convert([0; 3]);
    for c in 0..3 {
        // The first component's table also carries the constant term and the rounding.
        let (base, once) = if c == 0 { ([0; 3], 1) } else { (origin, 0) };
        let table = slot(from.layout, c);
        for byte in 0..=255u8 {
            let mut samples = [0; 3];
            samples[c] = byte.max(low).min(high);
            let outputs = convert(samples);
            let shares = [0, 1, 2].map(|i| outputs[i] - base[i]);
            if to_yuv && !from_yuv {
                // Lanes of 16 bits: Y'0, Y'1, Cb, Cr. Each pixel gives half of the chroma, which
                // is rounded with just under a half so that 255.5 does not leave its lane.
                let luma = lane(shares[0], 8) + once * 128;
                let [cb, cr] = [1, 2].map(|i| lane(shares[i], 7) + once * 62);
                let chroma = (cb << 32).wrapping_add(cr << 48);
                set(table, byte, chroma.wrapping_add(luma));
                set(table + 3, byte, chroma.wrapping_add(luma << 16));
            } else {
                let entry = (0..3).fold(0i64, |entry, i| {
                    let value = lane(shares[i], 8) + once * (BIAS as i64 * 256 + 128);
                    entry.wrapping_add(value << (slot(to.layout, i) as u32 * WIDE))
                });
                set(table, byte, entry);
            }
        }
    }
}

/// Converts `width` pixels between two padded rows. Alpha and padding bytes are left alone.
///
/// A Y'CbCr side is YUYV, whatever its format says.
#[inline(never)]
pub(crate) fn convert_row(
    tables: &[u8],
    (from, source): (&Layout, &[u8]),
    (to, out): (&Layout, &mut [u8]),
    width: usize,
) -> Result {
    let tables: &Tables = tables.first_chunk().ok_or(Refusal::Scratch)?;
    let size = |f: &Layout| {
        if f.is_yuv() {
            2
        } else {
            usize::from(f.components[0].step)
        }
    };
    let source = &source[first_byte(from)..];
    let out = &mut out[first_byte(to)..][..width * size(to)];
    match (size(from), size(to)) {
        (2, 2) => yuyv_to_yuyv(tables, source, out),
        (2, 3) => yuyv_to_rgb::<3>(tables, source, out),
        (2, _) => yuyv_to_rgb::<4>(tables, source, out),
        (3, 2) => rgb_to_yuyv::<3>(tables, source, out),
        (_, 2) => rgb_to_yuyv::<4>(tables, source, out),
        (from, to) => {
            for (rgb, out) in source.chunks_exact(from).zip(out.chunks_exact_mut(to)) {
                out[..3].copy_from_slice(&clamp(sum_pixel(tables, 0, rgb)));
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn sum_pixel(tables: &Tables, first: usize, rgb: &[u8]) -> u64 {
    share(tables, first, rgb[0])
        .wrapping_add(share(tables, first + 1, rgb[1]))
        .wrapping_add(share(tables, first + 2, rgb[2]))
}

#[inline(always)]
fn rgb_pair<const N: usize>(tables: &Tables, rgb: &[u8], out: &mut [u8]) {
    let sum = sum_pixel(tables, 0, rgb).wrapping_add(sum_pixel(tables, 3, &rgb[N..]));
    // Drop the fractions, and slide the two lumas in between the chromas.
    let whole = sum & 0xff00_ff00_ff00_ff00;
    let yuyv = (whole.wrapping_mul(1 + (1 << 24)) >> 32) as u32;
    out[..4].copy_from_slice(&yuyv.to_le_bytes());
}

#[inline(never)]
fn rgb_to_yuyv<const N: usize>(tables: &Tables, source: &[u8], out: &mut [u8]) {
    // Four pairs at a time spread the cost of the loop.
    let (bulk, tail) = out.split_at_mut(out.len() / 16 * 16);
    for (rgb, out) in source.chunks_exact(8 * N).zip(bulk.chunks_exact_mut(16)) {
        rgb_pair::<N>(tables, rgb, out);
        rgb_pair::<N>(tables, &rgb[2 * N..], &mut out[4..]);
        rgb_pair::<N>(tables, &rgb[4 * N..], &mut out[8..]);
        rgb_pair::<N>(tables, &rgb[6 * N..], &mut out[12..]);
    }
    let rest = source[bulk.len() / 2 * N..].chunks_exact(2 * N);
    rest.zip(tail.chunks_exact_mut(4))
        .for_each(|(rgb, out)| rgb_pair::<N>(tables, rgb, out));
}

/// Returns the sums for both pixels of a YUYV pair.
#[inline(always)]
fn sum_pair(tables: &Tables, yuyv: &[u8]) -> (u64, u64) {
    let chroma = share(tables, 1, yuyv[1]).wrapping_add(share(tables, 2, yuyv[3]));
    let pixel = |luma| chroma.wrapping_add(share(tables, 0, luma));
    (pixel(yuyv[0]), pixel(yuyv[2]))
}

#[inline(never)]
fn yuyv_to_rgb<const N: usize>(tables: &Tables, source: &[u8], out: &mut [u8]) {
    let put = |out: &mut [u8], sum| [out[0], out[1], out[2]] = clamp(sum);
    let (pairs, odd) = out.split_at_mut(out.len() / (2 * N) * (2 * N));
    for (yuyv, out) in source.chunks_exact(4).zip(pairs.chunks_exact_mut(2 * N)) {
        let (left, right) = sum_pair(tables, yuyv);
        put(out, left);
        put(&mut out[N..], right);
    }
    if !odd.is_empty() {
        put(odd, sum_pair(tables, &source[pairs.len() / N * 2..]).0);
    }
}

#[inline(never)]
fn yuyv_to_yuyv(tables: &Tables, source: &[u8], out: &mut [u8]) {
    for (yuyv, out) in source.chunks_exact(4).zip(out.chunks_exact_mut(4)) {
        // Grey stays grey, so the new chroma does not depend on luma.
        let (left, right) = sum_pair(tables, yuyv);
        let [luma, cb, cr] = clamp(left);
        [out[0], out[1], out[2], out[3]] = [luma, cb, clamp(right)[0], cr];
    }
}
