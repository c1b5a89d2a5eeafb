// SPDX-License-Identifier: GPL-2.0

//! The accuracy of the transform, by the procedure and limits of IEEE 1180.

#[path = "../../../../../../drivers/mpeg2/codec/dct.rs"]
mod transform;

use crate::common::Random;
use std::array::from_fn;
use transform::Block;

/// The transform by its definition, in floating point.
fn exact(input: [i32; 64], inverse: bool) -> [f64; 64] {
    static BASIS: std::sync::LazyLock<[f64; 64]> = std::sync::LazyLock::new(|| {
        from_fn(|i| {
            let scale = if i < 8 { 0.125f64.sqrt() } else { 0.5 };
            scale * (((2 * (i % 8) + 1) * (i / 8)) as f64 * std::f64::consts::PI / 16.0).cos()
        })
    });
    let basis = &*BASIS;
    let weight = |to: usize, from: usize| {
        basis[if inverse {
            from * 8 + to
        } else {
            to * 8 + from
        }]
    };
    // Each pass also transposes.
    let pass = |block: [f64; 64]| -> [f64; 64] {
        from_fn(|i| {
            (0..8)
                .map(|k| weight(i / 8, k) * block[i % 8 * 8 + k])
                .sum()
        })
    };
    pass(pass(input.map(f64::from)))
}

fn filled(coefficients: [i32; 64]) -> Block {
    let mut block = Block::ZERO;
    for (position, value) in (0..).zip(coefficients).filter(|(_, value)| *value != 0) {
        block.set(position, value);
    }
    block
}

#[test]
fn the_inverse_meets_ieee_1180() {
    const BLOCKS: i32 = 10_000;
    for (low, high, sign) in [(256, 255), (5, 5), (300, 300)]
        .into_iter()
        .flat_map(|(low, high)| [(low, high, 1), (low, high, -1)])
    {
        let mut random = Random::new(1180);
        let (mut sums, mut squares) = ([0; 64], [0; 64]);
        for _ in 0..BLOCKS {
            let samples = from_fn(|_| sign * (random.below(low + high + 1) as i32 - low as i32));
            let coefficients = exact(samples, false).map(|c| (c.round() as i32).clamp(-2048, 2047));
            let wanted = exact(coefficients, true).map(|s| (s.round() as i32).clamp(-256, 255));
            filled(coefficients).inverse(|y, row| {
                for (i, sample) in (y * 8..).zip(row) {
                    let error = sample.clamp(-256, 255) - wanted[i];
                    assert!(error.abs() <= 1);
                    sums[i] += error;
                    squares[i] += error * error;
                }
            });
        }
        let mean = |sum: i32| f64::from(sum.abs()) / f64::from(BLOCKS);
        assert!(squares.iter().all(|&sum| mean(sum) <= 0.06));
        assert!(sums.iter().all(|&sum| mean(sum) <= 0.015));
        assert!(mean(squares.iter().sum()) / 64.0 <= 0.02);
        assert!(mean(sums.iter().sum()) / 64.0 <= 0.0015);
    }
    filled([0; 64]).inverse(|_, row| assert_eq!(row, [0; 8]));
}

#[test]
fn the_forward_transform_rounds_the_exact_one() {
    let mut random = Random::new(1);
    let mut block = Block::ZERO;
    for _ in 0..1000 {
        let samples = from_fn(|_| random.below(511) as i32 - 255);
        block.forward(|y| from_fn(|x| samples[y * 8 + x]));
        for (position, wanted) in (0..).zip(exact(samples, false)) {
            assert!((f64::from(block.take(position)) - wanted).abs() < 0.51);
        }
        block.clear();
    }
}

#[test]
fn flat_and_extreme_blocks_keep_mismatch_control() {
    let flat = (-1000..1000).map(|dc| from_fn(|i| if i == 0 { dc } else { 0 }));
    let extreme = [[2047; 64], [-2048; 64]];
    for mut coefficients in flat.filter(|c| c[0] != 0).chain(extreme) {
        let mut samples = [128; 64];
        filled(coefficients).reconstruct::<true>(&mut samples, 8);
        coefficients[63] ^= !coefficients.iter().sum::<i32>() & 1;
        for (sample, wanted) in samples.into_iter().zip(exact(coefficients, true)) {
            assert!((f64::from(sample) - (wanted + 128.0).clamp(0.0, 255.0)).abs() < 0.505);
        }
    }
}
