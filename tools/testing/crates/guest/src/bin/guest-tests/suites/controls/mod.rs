// SPDX-License-Identifier: GPL-2.0

//! Ranges, flags, trials, text, arrays and structures, and the mistakes that drivers make with them.

mod camera;
mod card;
mod mistakes;

use crate::suite::Suite;
use guest::{uapi::*, ControlKey, Device, Errno, Ioctl, Result};

pub fn declare(suite: &mut Suite) {
    card::declare(suite);
    camera::declare(suite);
    mistakes::declare(suite);
}

/// Makes one call with a list of controls, and returns the list that the kernel answers with.
///
/// # Safety
///
/// Each entry must have a `size` of 0, or the address of that many writable bytes.
unsafe fn call(
    device: &Device,
    ioctl: Ioctl<v4l2_ext_controls>,
    entries: &mut [v4l2_ext_control],
) -> Result<(), Errno> {
    let mut list = v4l2_ext_controls {
        count: entries.len() as u32,
        controls: entries.as_mut_ptr(),
        ..Default::default()
    };
    // SAFETY: The list names the entries, for which the caller vouches.
    unsafe { ioctl.call_raw(device, &mut list) }
}

/// Tries or sets several 32-bit controls in one call, and returns their values.
fn numbers<const N: usize>(
    device: &Device,
    ioctl: Ioctl<v4l2_ext_controls>,
    values: [(u32, i32); N],
) -> Result<[i32; N], Errno> {
    let mut entries = values.map(|(id, value)| {
        let mut entry = v4l2_ext_control {
            id,
            ..Default::default()
        };
        entry.__bindgen_anon_1.value = value;
        entry
    });
    // SAFETY: No entry has a size, and the union is plain numbers.
    unsafe {
        call(device, ioctl, &mut entries)?;
        Ok(entries.map(|entry| entry.__bindgen_anon_1.value))
    }
}

/// Gets, tries or sets an array or a structure of 32-bit words, and returns the kernel's answer.
fn words(
    device: &Device,
    ioctl: Ioctl<v4l2_ext_controls>,
    key: impl ControlKey,
    words: &[i32],
) -> Result<Vec<i32>, Errno> {
    let mut words = words.to_vec();
    let mut entries = [v4l2_ext_control {
        id: key.find(device)?.id,
        size: 4 * words.len() as u32,
        ..Default::default()
    }];
    entries[0].__bindgen_anon_1.ptr = words.as_mut_ptr().cast();
    // SAFETY: The entry describes `words`.
    unsafe { call(device, ioctl, &mut entries) }?;
    words.truncate(entries[0].size as usize / 4);
    Ok(words)
}

fn has_flag(device: &Device, key: impl ControlKey, flag: u32) -> Result<bool> {
    Ok(device.query_control(key)?.flags & flag != 0)
}

/// Returns the indices that a menu offers.
fn items(device: &Device, id: u32) -> Vec<u32> {
    let offers = |&index: &u32| {
        let query = v4l2_querymenu {
            id,
            index,
            ..Default::default()
        };
        device.ioctl(VIDIOC_QUERYMENU, query).is_ok()
    };
    (0..64).filter(offers).collect()
}
