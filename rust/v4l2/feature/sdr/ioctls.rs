// SPDX-License-Identifier: GPL-2.0

//! The ioctls of SDR nodes, with their tuners or modulators.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        flat::{
            self,
            add_format_ops,
            Flat, //
        },
        format::{
            check,
            enumerate::write_name, //
        },
        sdr::support::{
            Band,
            Sdr,
            SdrConfig,
            SdrSupport,
            Tuner, //
        }, //
    },
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    sys::{
        copy_text,
        mistake::{
            invalid,
            Reporter, //
        }, //
    }, //
};
use kernel::prelude::*;

/// What has a queue of radio samples.
pub(crate) trait Host: flat::Host<Kind = Sdr> {
    /// Returns the driver, if it has a radio-frequency stage.
    fn tuner(&mut self) -> Option<&mut dyn Tuner>;
}

/// What holds for every tuner, modulator and band.
const CAPABILITY: u32 = bindings::V4L2_TUNER_CAP_1HZ | bindings::V4L2_TUNER_CAP_FREQ_BANDS;

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, side: Side)
where
    for<'a> Locked<'a, R>: Host,
{
    if side.is_output() {
        add_format_ops!(ops, R, sdr_out);
        ops.vidioc_enum_fmt_sdr_out = operation!(exchange, R, enumerate_formats);
        ops.vidioc_g_modulator = operation!(exchange, R, get_modulator);
        ops.vidioc_s_modulator = operation!(submit, R, set_modulator);
    } else {
        add_format_ops!(ops, R, sdr_cap);
        ops.vidioc_enum_fmt_sdr_cap = operation!(exchange, R, enumerate_formats);
        ops.vidioc_g_tuner = operation!(exchange, R, get_tuner);
        ops.vidioc_s_tuner = operation!(submit, R, set_tuner);
    }
    ops.vidioc_g_frequency = operation!(exchange, R, get_frequency);
    ops.vidioc_s_frequency = operation!(submit, R, set_frequency);
    ops.vidioc_enum_freq_bands = operation!(exchange, R, enumerate_bands);
}

/// Checks a driver's table, and returns the configuration that a node starts with.
pub(crate) fn initial(table: &SdrSupport, reporter: &Reporter) -> Result<SdrConfig> {
    if table
        .formats
        .iter()
        .any(|entry| entry.samples == 0 || entry.bytes == 0)
    {
        return Err(invalid!(
            reporter,
            "an SDR format has empty buffers. Give it samples and bytes."
        ));
    }
    Ok(SdrConfig {
        format: *table
            .formats
            .first()
            .ok_or_else(|| check::empty(reporter))?,
        rate: Band::nearest(table.rates, u32::MAX).map_err(|_| {
            invalid!(
                reporter,
                "an SDR node has no sample rate. List at least one Band."
            )
        })?,
    })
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

    fn largest(table: &SdrSupport) -> u32 {
        let lengths = table.formats.iter().map(|entry| entry.bytes);
        lengths.max().unwrap_or(0)
    }

    fn bytes(config: &SdrConfig) -> u32 {
        config.format.bytes
    }
}

fn enumerate_formats(host: &mut impl Host, answer: &mut bindings::v4l2_fmtdesc) -> Result {
    let table = host.listed(answer)?.formats;
    let entry = table.get(answer.index as usize).ok_or(EINVAL)?;
    write_name(entry.fourcc, "", answer);
    Ok(())
}

/// What the index of a tuner or modulator stands for.
enum TunerStage<'a> {
    Converter(&'a [Band]),
    Radio(&'a mut dyn Tuner),
}

impl<'a> TunerStage<'a> {
    fn find(host: &'a mut impl Host, index: u32) -> Result<Self> {
        match index {
            0 => Ok(Self::Converter(host.parts().0.rates)),
            1 => host.tuner().map(Self::Radio).ok_or(EINVAL),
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

fn get_tuner(host: &mut impl Host, answer: &mut bindings::v4l2_tuner) -> Result {
    let stage = TunerStage::find(host, answer.index)?;
    copy_text(&mut answer.name, stage.name(false));
    answer.type_ = stage.kind();
    answer.capability = CAPABILITY;
    (answer.rangelow, answer.rangehigh) = stage.range()?;
    Ok(())
}

fn get_modulator(host: &mut impl Host, answer: &mut bindings::v4l2_modulator) -> Result {
    let stage = TunerStage::find(host, answer.index)?;
    copy_text(&mut answer.name, stage.name(true));
    answer.type_ = stage.kind();
    answer.capability = CAPABILITY;
    (answer.rangelow, answer.rangehigh) = stage.range()?;
    Ok(())
}

/// All that this and `VIDIOC_S_MODULATOR` can set is about audio, which an SDR does not have.
fn set_tuner(host: &mut impl Host, wanted: &bindings::v4l2_tuner) -> Result {
    TunerStage::find(host, wanted.index).map(|_| ())
}

fn set_modulator(host: &mut impl Host, wanted: &bindings::v4l2_modulator) -> Result {
    TunerStage::find(host, wanted.index).map(|_| ())
}

fn get_frequency(host: &mut impl Host, answer: &mut bindings::v4l2_frequency) -> Result {
    let rate = host.config().rate;
    let stage = TunerStage::find(host, answer.tuner)?;
    answer.type_ = stage.kind();
    answer.frequency = match stage {
        TunerStage::Converter(_) => rate,
        TunerStage::Radio(tuner) => tuner.frequency(),
    };
    Ok(())
}

fn set_frequency(host: &mut impl Host, wanted: &bindings::v4l2_frequency) -> Result {
    let rate = host.config().rate;
    let stage = TunerStage::find(host, wanted.tuner)?;
    if wanted.type_ != stage.kind() {
        return Err(EINVAL);
    }
    let hertz = Band::nearest(stage.bands(), wanted.frequency)?;
    match stage {
        TunerStage::Radio(tuner) => tuner.tune(hertz),
        TunerStage::Converter(_) if hertz == rate => Ok(()),
        TunerStage::Converter(_) => {
            host.queue().ensure_stopped()?;
            host.parts().1.rate = hertz;
            Ok(())
        }
    }
}

fn enumerate_bands(host: &mut impl Host, answer: &mut bindings::v4l2_frequency_band) -> Result {
    let stage = TunerStage::find(host, answer.tuner)?;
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
