// SPDX-License-Identifier: GPL-2.0

//! The `bus_info` of a node.
//!
//! Firefox and other users of libwebrtc know a camera by it, and open the first `/dev/videoN` whose
//! `bus_info` begins with that text. So the place of its device, which is all that the V4L2 core
//! gives, leads to another node of that device, or from `camera1` to `camera10`.

use crate::{
    bindings,
    values::name::Name, //
};
use kernel::{
    device::{
        Device,
        Normal, //
    },
    prelude::*, //
};

/// Completes the `bus_info` that the core has put in `answer`, for the node `name` of `device`.
///
/// `index` is the node's place in its registration.
///
/// # Safety
///
/// The caller must keep a reference to `device`.
pub(super) unsafe fn complete(
    answer: &mut bindings::v4l2_capability,
    device: *mut bindings::device,
    name: Name,
    index: u8,
) {
    const CAMERA: u32 = bindings::V4L2_CAP_VIDEO_CAPTURE | bindings::V4L2_CAP_VIDEO_CAPTURE_MPLANE;

    let field = &mut answer.bus_info;
    if field[0] == 0 {
        // SAFETY: The field is as long as the call is told, and the caller keeps the device.
        unsafe { bindings::fill_bus_info(field.as_mut_ptr(), field.len(), device) };
    }
    // Applications find the media device of a node by an equal `bus_info`.
    // SAFETY: The caller keeps the device.
    if answer.device_caps & CAMERA == 0 || unsafe { bindings::has_media_device(device) } {
        return;
    }
    // SAFETY: The caller keeps the device.
    let device = unsafe { Device::<Normal>::from_raw(device) };
    // The field may have cut the name of the device short, so the digest covers that too.
    let identity = [
        device.name().to_bytes_with_nul(),
        name.as_c_str().to_bytes_with_nul(),
        &[index],
    ];
    let place = Name::new(CStr::from_bytes_until_nul(field).unwrap_or_default());
    *field = place
        .with_digest(identity.into_iter().flatten().copied())
        .to_raw();
}
