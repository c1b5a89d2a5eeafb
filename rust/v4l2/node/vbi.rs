// SPDX-License-Identifier: GPL-2.0

//! The ioctls of raw and sliced VBI nodes.

use super::{
    connector::{
        self,
        Facts, //
    },
    flat::{
        self,
        add_format_ops,
        Flat, //
    },
    ioctl::exchange,
    single::{
        Dispatch,
        Locked,
        Role,
        Setup,
        Single, //
    },
    standard::{
        self,
        Analogue, //
    },
    Settings, //
};
use crate::{
    bindings,
    queue::vb2::Proof,
    role::vbi::{
        sliced::ServiceMap,
        RawVbi,
        RawVbiConfig,
        RawVbiFormat,
        SlicedVbi,
        SlicedVbiConfig,
        SlicedVbiFormat,
        Standard, //
    },
    values::fourcc::Fourcc, //
};
use kernel::prelude::*;

const fn common_ops<R: Role<Kind: Analogue>>() -> bindings::v4l2_ioctl_ops {
    let mut ops = Single::<R>::IOCTL_OPS;
    connector::add_ops::<R>(&mut ops);
    standard::add_ops::<R>(&mut ops);
    ops
}

const fn raw_ops<R: Role<Kind = RawVbi>>() -> bindings::v4l2_ioctl_ops {
    let mut ops = common_ops::<R>();
    if R::IS_OUTPUT {
        add_format_ops!(
            ops,
            R,
            vidioc_g_fmt_vbi_out,
            vidioc_try_fmt_vbi_out,
            vidioc_s_fmt_vbi_out
        );
    } else {
        add_format_ops!(
            ops,
            R,
            vidioc_g_fmt_vbi_cap,
            vidioc_try_fmt_vbi_cap,
            vidioc_s_fmt_vbi_cap
        );
    }
    ops
}

impl Dispatch for RawVbi {
    fn setup<R: Role<Kind = Self>>(
        driver: &mut R::Driver,
        _: &Settings,
    ) -> Result<Setup<RawVbiConfig>> {
        let config = standard::initial::<Self>(R::formats(driver))?;
        flat::setup::<R>(const { &raw_ops::<R>() }, config)
    }

    fn standards<R: Role<Kind = Self>>(driver: &mut R::Driver) -> bindings::v4l2_std_id {
        standard::all::<R>(driver)
    }

    fn reconfigure<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> Result {
        standard::reconfigure(node)
    }

    fn describe_connector<R: Role<Kind = Self>>(node: &mut Locked<'_, R>, _: usize) -> Facts {
        standard::facts(node)
    }

    fn largest_plane<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> u32 {
        R::formats(node.driver)
            .iter()
            .map(RawVbiFormat::bytes)
            .max()
            .unwrap_or(0)
    }
}

impl Flat for RawVbi {
    const CLASS: bindings::vfl_devnode_type = bindings::vfl_devnode_type_VFL_TYPE_VBI;
    const CAPABILITIES: [u32; 2] = [
        bindings::V4L2_CAP_VBI_CAPTURE,
        bindings::V4L2_CAP_VBI_OUTPUT,
    ];
    const BUFFER_TYPES: [u32; 2] = [
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_VBI_CAPTURE,
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_VBI_OUTPUT,
    ];

    fn negotiate(
        table: &[RawVbiFormat],
        current: &RawVbiConfig,
        raw: &bindings::v4l2_format,
    ) -> Result<RawVbiConfig> {
        // SAFETY: The whole union is initialised, and this member holds only integers.
        let wanted = unsafe { &raw.fmt.vbi };
        let distance = |entry: &&RawVbiFormat| {
            (
                wanted.sampling_rate.abs_diff(entry.rate),
                wanted.count.map(|count| count.abs_diff(entry.count.into())),
                [0, 1].map(|field| wanted.start[field].abs_diff(entry.start[field].into())),
                wanted.samples_per_line.abs_diff(entry.samples.into()),
                wanted.offset.abs_diff(entry.offset),
            )
        };
        let offered = table
            .iter()
            .filter(|entry| entry.standards.contains(current.standard));
        Ok(RawVbiConfig {
            format: *offered.min_by_key(distance).ok_or(EINVAL)?,
            ..*current
        })
    }

    fn describe(config: &RawVbiConfig, raw: &mut bindings::v4l2_format) {
        let format = &config.format;
        raw.fmt.vbi = bindings::v4l2_vbi_format {
            sampling_rate: format.rate,
            offset: format.offset,
            samples_per_line: format.samples.into(),
            sample_format: Fourcc::GREY.as_raw(),
            start: format.start.map(i32::from),
            count: [format.count.into(); 2],
            ..Default::default()
        };
    }

    fn bytes(config: &RawVbiConfig) -> u32 {
        config.format.bytes()
    }
}

impl Analogue for RawVbi {
    fn listed(table: &[RawVbiFormat]) -> impl Iterator<Item = Standard> {
        table.iter().map(|entry| entry.standards)
    }

    fn standard(config: &RawVbiConfig) -> Standard {
        config.standard
    }

    fn default_for(table: &[RawVbiFormat], standard: Standard) -> Result<RawVbiConfig> {
        let entry = table
            .iter()
            .find(|entry| entry.standards.contains(standard));
        Ok(RawVbiConfig {
            standard,
            format: *entry.ok_or(EINVAL)?,
        })
    }
}

const fn sliced_ops<R: Role<Kind = SlicedVbi>>() -> bindings::v4l2_ioctl_ops {
    let mut ops = common_ops::<R>();
    if R::IS_OUTPUT {
        add_format_ops!(
            ops,
            R,
            vidioc_g_fmt_sliced_vbi_out,
            vidioc_try_fmt_sliced_vbi_out,
            vidioc_s_fmt_sliced_vbi_out
        );
    } else {
        add_format_ops!(
            ops,
            R,
            vidioc_g_fmt_sliced_vbi_cap,
            vidioc_try_fmt_sliced_vbi_cap,
            vidioc_s_fmt_sliced_vbi_cap
        );
    }
    ops.vidioc_g_sliced_vbi_cap = exchange(sliced_capabilities::<R>);
    ops
}

impl Dispatch for SlicedVbi {
    fn setup<R: Role<Kind = Self>>(
        driver: &mut R::Driver,
        _: &Settings,
    ) -> Result<Setup<SlicedVbiConfig>> {
        let config = standard::initial::<Self>(R::formats(driver))?;
        flat::setup::<R>(const { &sliced_ops::<R>() }, config)
    }

    fn standards<R: Role<Kind = Self>>(driver: &mut R::Driver) -> bindings::v4l2_std_id {
        standard::all::<R>(driver)
    }

    fn reconfigure<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> Result {
        standard::reconfigure(node)
    }

    fn describe_connector<R: Role<Kind = Self>>(node: &mut Locked<'_, R>, _: usize) -> Facts {
        standard::facts(node)
    }

    fn largest_plane<R: Role<Kind = Self>>(_: &mut Locked<'_, R>) -> u32 {
        SlicedVbiConfig::LARGEST
    }
}

fn sliced_entry(table: &[SlicedVbiFormat], standard: Standard) -> Result<&SlicedVbiFormat> {
    table
        .iter()
        .find(|entry| entry.standards.contains(standard))
        .ok_or(EINVAL)
}

fn service_set(map: &ServiceMap) -> u16 {
    map.as_flattened().iter().fold(0, |set, line| set | line)
}

impl Flat for SlicedVbi {
    const CLASS: bindings::vfl_devnode_type = bindings::vfl_devnode_type_VFL_TYPE_VBI;
    const CAPABILITIES: [u32; 2] = [
        bindings::V4L2_CAP_SLICED_VBI_CAPTURE,
        bindings::V4L2_CAP_SLICED_VBI_OUTPUT,
    ];
    const BUFFER_TYPES: [u32; 2] = [
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_SLICED_VBI_CAPTURE,
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_SLICED_VBI_OUTPUT,
    ];

    fn negotiate(
        table: &[SlicedVbiFormat],
        current: &SlicedVbiConfig,
        raw: &bindings::v4l2_format,
    ) -> Result<SlicedVbiConfig> {
        // SAFETY: The whole union is initialised, and this member holds only integers.
        let sliced = unsafe { &raw.fmt.sliced };
        let mut wanted = sliced.service_lines;
        if sliced.service_set != 0 {
            wanted.as_flattened_mut().fill(sliced.service_set);
        }
        Ok(sliced_entry(table, current.standard)?.choose(current.standard, &wanted))
    }

    fn describe(config: &SlicedVbiConfig, raw: &mut bindings::v4l2_format) {
        let services = config.services();
        raw.fmt.sliced.service_set = service_set(&services);
        raw.fmt.sliced.service_lines = services;
        raw.fmt.sliced.io_size = config.bytes();
    }

    fn bytes(config: &SlicedVbiConfig) -> u32 {
        config.bytes()
    }
}

impl Analogue for SlicedVbi {
    fn listed(table: &[SlicedVbiFormat]) -> impl Iterator<Item = Standard> {
        table.iter().map(|entry| entry.standards)
    }

    fn standard(config: &SlicedVbiConfig) -> Standard {
        config.standard
    }

    fn default_for(table: &[SlicedVbiFormat], standard: Standard) -> Result<SlicedVbiConfig> {
        let entry = sliced_entry(table, standard)?;
        Ok(entry.choose(standard, &entry.capabilities()))
    }
}

fn sliced_capabilities<R: Role<Kind = SlicedVbi>>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_sliced_vbi_cap,
) -> Result {
    let node = node.enter_for(lock, answer.type_)?;
    answer.service_lines =
        sliced_entry(R::formats(node.driver), node.config.standard)?.capabilities();
    answer.service_set = service_set(&answer.service_lines);
    Ok(())
}
