// SPDX-License-Identifier: GPL-2.0

//! The ioctls of metadata nodes.

use super::{
    connector,
    flat::{
        self,
        add_format_ops,
        Flat, //
    },
    format,
    ioctl::exchange,
    single::{
        Dispatch,
        Locked,
        Role,
        Setup,
        Single, //
    },
    Settings, //
};
use crate::{
    bindings,
    queue::vb2::Proof,
    role::meta::{
        Meta,
        MetaConfig,
        MetaFormat, //
    },
    values::geometry::Size, //
};
use kernel::prelude::*;

const SMALLEST: Size = Size::new(0, 0);
const LARGEST: Size = Size::new(u32::MAX, u32::MAX);

const fn ioctl_ops<R: Role<Kind = Meta>>() -> bindings::v4l2_ioctl_ops {
    let mut ops = Single::<R>::IOCTL_OPS;
    connector::add_ops::<R>(&mut ops);
    if R::IS_OUTPUT {
        add_format_ops!(
            ops,
            R,
            vidioc_g_fmt_meta_out,
            vidioc_try_fmt_meta_out,
            vidioc_s_fmt_meta_out
        );
        ops.vidioc_enum_fmt_meta_out = exchange(enumerate_formats::<R>);
    } else {
        add_format_ops!(
            ops,
            R,
            vidioc_g_fmt_meta_cap,
            vidioc_try_fmt_meta_cap,
            vidioc_s_fmt_meta_cap
        );
        ops.vidioc_enum_fmt_meta_cap = exchange(enumerate_formats::<R>);
    }
    ops
}

impl Dispatch for Meta {
    fn setup<R: Role<Kind = Self>>(
        driver: &mut R::Driver,
        _: &Settings,
    ) -> Result<Setup<MetaConfig>> {
        let table = R::formats(driver);
        if table.iter().any(|entry| entry.nearest(LARGEST).is_none()) {
            pr_err!("a metadata format has no valid size, or is wrong about being line-based\n");
            return Err(EINVAL);
        }
        let config = table
            .first()
            .and_then(|entry| entry.nearest(SMALLEST))
            .ok_or(EINVAL)?;
        flat::setup::<R>(const { &ioctl_ops::<R>() }, config)
    }

    fn reconfigure<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> Result {
        flat::renegotiate(node)
    }

    fn largest_plane<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> u32 {
        let largest = R::formats(node.driver)
            .iter()
            .filter_map(|entry| entry.nearest(LARGEST));
        largest.map(|config| config.bytes).max().unwrap_or(0)
    }
}

impl Flat for Meta {
    const CLASS: bindings::vfl_devnode_type = bindings::vfl_devnode_type_VFL_TYPE_VIDEO;
    const CAPABILITIES: [u32; 2] = [
        bindings::V4L2_CAP_META_CAPTURE,
        bindings::V4L2_CAP_META_OUTPUT,
    ];
    const BUFFER_TYPES: [u32; 2] = [
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_META_CAPTURE,
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_META_OUTPUT,
    ];

    fn negotiate(
        table: &[MetaFormat],
        _: &MetaConfig,
        raw: &bindings::v4l2_format,
    ) -> Result<MetaConfig> {
        // SAFETY: The whole union is initialised, and this member holds only integers.
        let wanted = unsafe { raw.fmt.meta };
        let found = table
            .iter()
            .find(|entry| entry.fourcc.as_raw() == wanted.dataformat);
        let entry = found.or(table.first()).ok_or(EINVAL)?;
        entry
            .nearest(Size::new(wanted.width, wanted.height))
            .ok_or(EINVAL)
    }

    fn describe(config: &MetaConfig, raw: &mut bindings::v4l2_format) {
        raw.fmt.meta = bindings::v4l2_meta_format {
            dataformat: config.fourcc.as_raw(),
            buffersize: config.bytes,
            width: config.size.width,
            height: config.size.height,
            bytesperline: config.stride,
        };
    }

    fn bytes(config: &MetaConfig) -> u32 {
        config.bytes
    }
}

fn enumerate_formats<R: Role<Kind = Meta>>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result {
    let code = answer.mbus_code;
    let mut listed = flat::listed(node.enter(lock)?, answer)?
        .iter()
        .filter(|entry| code == 0 || entry.mbus_codes.contains(&code));
    let entry = listed.nth(answer.index as usize).ok_or(EINVAL)?;
    format::write_name(entry.fourcc, entry.description, answer);
    // The core does this for capture only.
    if entry.is_line_based() {
        answer.flags |= bindings::V4L2_FMT_FLAG_META_LINE_BASED;
    }
    Ok(())
}
