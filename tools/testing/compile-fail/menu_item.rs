// SPDX-License-Identifier: GPL-2.0

//! An item belongs to one menu.

use v4l2::control::{
    menu::{
        MpegVideoH264Profile as H264,
        MpegVideoMpeg2Profile as Mpeg2, //
    },
    Control,
    Spec, //
};

fn _mix(profile: &Control<Mpeg2>) {
    let _ = Spec::menu_of(&[Mpeg2::Main], H264::Main); //~ ERROR mismatched types
    let _ = profile.set(H264::Main); //~ ERROR mismatched types
    let _ = profile.set(1); //~ ERROR mismatched types
}
