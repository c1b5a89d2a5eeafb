// SPDX-License-Identifier: GPL-2.0

//! The ioctls of SDR nodes, with their tuners or modulators.

use super::{
    flat::{
        self,
        add_format_ops,
        Flat, //
    },
    format,
    ioctl::{
        exchange,
        submit, //
    },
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
    role::sdr::{
        Band,
        Sdr,
        SdrConfig,
        SdrSupport,
        Tuner, //
    },
    sys::copy_text, //
};
use kernel::prelude::*;

/// What holds for every tuner, modulator and band.
const CAPABILITY: u32 = bindings::V4L2_TUNER_CAP_1HZ | bindings::V4L2_TUNER_CAP_FREQ_BANDS;

const fn ioctl_ops<R: Role<Kind = Sdr>>() -> bindings::v4l2_ioctl_ops {
    let mut ops = Single::<R>::IOCTL_OPS;
    if R::IS_OUTPUT {
        add_format_ops!(
            ops,
            R,
            vidioc_g_fmt_sdr_out,
            vidioc_try_fmt_sdr_out,
            vidioc_s_fmt_sdr_out
        );
        ops.vidioc_enum_fmt_sdr_out = exchange(enumerate_formats::<R>);
        ops.vidioc_g_modulator = exchange(get_modulator::<R>);
        ops.vidioc_s_modulator = submit(set_modulator::<R>);
    } else {
        add_format_ops!(
            ops,
            R,
            vidioc_g_fmt_sdr_cap,
            vidioc_try_fmt_sdr_cap,
            vidioc_s_fmt_sdr_cap
        );
        ops.vidioc_enum_fmt_sdr_cap = exchange(enumerate_formats::<R>);
        ops.vidioc_g_tuner = exchange(get_tuner::<R>);
        ops.vidioc_s_tuner = submit(set_tuner::<R>);
    }
    ops.vidioc_g_frequency = exchange(get_frequency::<R>);
    ops.vidioc_s_frequency = submit(set_frequency::<R>);
    ops.vidioc_enum_freq_bands = exchange(enumerate_bands::<R>);
    ops
}

impl Dispatch for Sdr {
    fn setup<R: Role<Kind = Self>>(
        driver: &mut R::Driver,
        _: &Settings,
    ) -> Result<Setup<SdrConfig>> {
        let table = R::formats(driver);
        if table
            .formats
            .iter()
            .any(|entry| entry.samples == 0 || entry.bytes == 0)
        {
            pr_err!("the buffers of an SDR format must not be empty\n");
            return Err(EINVAL);
        }
        let config = SdrConfig {
            format: *table.formats.first().ok_or(EINVAL)?,
            rate: Band::nearest(table.rates, u32::MAX)?,
        };
        flat::setup::<R>(const { &ioctl_ops::<R>() }, config)
    }

    fn reconfigure<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> Result {
        flat::renegotiate(node)
    }

    fn largest_plane<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> u32 {
        R::formats(node.driver)
            .formats
            .iter()
            .map(|entry| entry.bytes)
            .max()
            .unwrap_or(0)
    }
}

impl Flat for Sdr {
    const CLASS: bindings::vfl_devnode_type = bindings::vfl_devnode_type_VFL_TYPE_SDR;
    const CAPABILITIES: [u32; 2] = [
        bindings::V4L2_CAP_SDR_CAPTURE | bindings::V4L2_CAP_TUNER,
        bindings::V4L2_CAP_SDR_OUTPUT | bindings::V4L2_CAP_MODULATOR,
    ];
    const BUFFER_TYPES: [u32; 2] = [
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_SDR_CAPTURE,
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_SDR_OUTPUT,
    ];

    fn negotiate(
        table: &SdrSupport,
        current: &SdrConfig,
        raw: &bindings::v4l2_format,
    ) -> Result<SdrConfig> {
        // SAFETY: The whole union is initialised, and this member holds only integers.
        let wanted = unsafe { raw.fmt.sdr.pixelformat };
        let found = table
            .formats
            .iter()
            .find(|entry| entry.fourcc.as_raw() == wanted);
        Ok(SdrConfig {
            format: *found.or(table.formats.first()).ok_or(EINVAL)?,
            ..*current
        })
    }

    fn describe(config: &SdrConfig, raw: &mut bindings::v4l2_format) {
        raw.fmt.sdr.pixelformat = config.format.fourcc.as_raw();
        raw.fmt.sdr.buffersize = config.format.bytes;
    }

    fn bytes(config: &SdrConfig) -> u32 {
        config.format.bytes
    }
}

fn enumerate_formats<R: Role<Kind = Sdr>>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result {
    let table = flat::listed::<R>(node.enter(lock)?, answer)?.formats;
    let entry = table.get(answer.index as usize).ok_or(EINVAL)?;
    format::write_name(entry.fourcc, "", answer);
    Ok(())
}

/// What the index of a tuner or modulator stands for.
enum Stage<'a> {
    Converter(&'a [Band]),
    Radio(&'a mut dyn Tuner),
}

impl<'a> Stage<'a> {
    fn find<R: Role<Kind = Sdr>>(driver: &'a mut R::Driver, index: u32) -> Result<Self> {
        match (index, R::EXTENSIONS.tuner) {
            (0, _) => Ok(Self::Converter(R::formats(driver).rates)),
            (1, Some(view)) => Ok(Self::Radio(view(driver))),
            _ => Err(EINVAL),
        }
    }

    /// Returns the `enum v4l2_tuner_type`.
    fn kind(&self) -> u32 {
        match self {
            Self::Converter(_) => bindings::v4l2_tuner_type_V4L2_TUNER_SDR,
            Self::Radio(_) => bindings::v4l2_tuner_type_V4L2_TUNER_RF,
        }
    }

    fn name(&self, is_output: bool) -> &'static [u8] {
        match self {
            Self::Converter(_) if is_output => b"DAC",
            Self::Converter(_) => b"ADC",
            Self::Radio(_) => b"RF",
        }
    }

    fn bands(&self) -> &[Band] {
        match self {
            Self::Converter(rates) => rates,
            Self::Radio(tuner) => tuner.bands(),
        }
    }

    /// Returns the lowest and the highest frequency.
    fn range(&self) -> Result<(u32, u32)> {
        Ok((
            Band::nearest(self.bands(), 0)?,
            Band::nearest(self.bands(), u32::MAX)?,
        ))
    }
}

fn get_tuner<R: Role<Kind = Sdr>>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_tuner,
) -> Result {
    let stage = Stage::find::<R>(node.enter(lock)?.driver, answer.index)?;
    copy_text(&mut answer.name, stage.name(false));
    answer.type_ = stage.kind();
    answer.capability = CAPABILITY;
    (answer.rangelow, answer.rangehigh) = stage.range()?;
    Ok(())
}

fn get_modulator<R: Role<Kind = Sdr>>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_modulator,
) -> Result {
    let stage = Stage::find::<R>(node.enter(lock)?.driver, answer.index)?;
    copy_text(&mut answer.name, stage.name(true));
    answer.type_ = stage.kind();
    answer.capability = CAPABILITY;
    (answer.rangelow, answer.rangehigh) = stage.range()?;
    Ok(())
}

/// All that this and `VIDIOC_S_MODULATOR` can set is about audio, which an SDR does not have.
fn set_tuner<R: Role<Kind = Sdr>>(
    node: &Single<R>,
    lock: &mut Proof,
    request: &bindings::v4l2_tuner,
) -> Result {
    Stage::find::<R>(node.enter(lock)?.driver, request.index).map(|_| ())
}

fn set_modulator<R: Role<Kind = Sdr>>(
    node: &Single<R>,
    lock: &mut Proof,
    request: &bindings::v4l2_modulator,
) -> Result {
    Stage::find::<R>(node.enter(lock)?.driver, request.index).map(|_| ())
}

fn get_frequency<R: Role<Kind = Sdr>>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_frequency,
) -> Result {
    let node = node.enter(lock)?;
    let stage = Stage::find::<R>(node.driver, answer.tuner)?;
    answer.type_ = stage.kind();
    answer.frequency = match stage {
        Stage::Converter(_) => node.config.rate,
        Stage::Radio(tuner) => tuner.frequency(),
    };
    Ok(())
}

fn set_frequency<R: Role<Kind = Sdr>>(
    node: &Single<R>,
    lock: &mut Proof,
    request: &bindings::v4l2_frequency,
) -> Result {
    let node = node.enter(lock)?;
    let stage = Stage::find::<R>(node.driver, request.tuner)?;
    if request.type_ != stage.kind() {
        return Err(EINVAL);
    }
    let hertz = Band::nearest(stage.bands(), request.frequency)?;
    match stage {
        Stage::Radio(tuner) => tuner.tune(hertz),
        Stage::Converter(_) if hertz == node.config.rate => Ok(()),
        Stage::Converter(_) => {
            node.port.ensure_stopped()?;
            node.config.rate = hertz;
            Ok(())
        }
    }
}

fn enumerate_bands<R: Role<Kind = Sdr>>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_frequency_band,
) -> Result {
    let stage = Stage::find::<R>(node.enter(lock)?.driver, answer.tuner)?;
    let band = stage.bands().get(answer.index as usize);
    let band = band
        .filter(|_| answer.type_ == stage.kind())
        .ok_or(EINVAL)?;
    // The core clears nothing for this ioctl.
    *answer = bindings::v4l2_frequency_band {
        tuner: answer.tuner,
        type_: answer.type_,
        index: answer.index,
        capability: CAPABILITY,
        rangelow: band.low,
        rangehigh: band.high,
        ..Default::default()
    };
    Ok(())
}
