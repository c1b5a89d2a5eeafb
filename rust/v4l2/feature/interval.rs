// SPDX-License-Identifier: GPL-2.0

//! The ioctls for frame intervals: `VIDIOC_ENUM_FRAMEINTERVALS`, `VIDIOC_G_PARM` and `VIDIOC_S_PARM`.

use crate::{
    bindings,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    values::{
        fourcc::Fourcc,
        geometry::Size,
        interval::{
            Interval,
            Intervals, //
        },
        negotiate::Rules, //
    }, //
};
use kernel::prelude::*;

/// What has a frame rate.
pub(crate) trait Host {
    /// Returns the rules that give the intervals of a pixel format.
    fn interval_rules(&mut self, fourcc: Fourcc) -> Result<Rules<'_>>;

    /// Returns the interval of a queue, and the number of buffers that `read()` or `write()` uses.
    fn interval(&mut self, buffer_type: u32) -> Result<(Interval, u32)>;

    /// Sets the interval that is nearest to `wanted`, or the default one.
    fn set_interval(&mut self, buffer_type: u32, wanted: Option<Interval>) -> Result;
}

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops)
where
    for<'a> Locked<'a, R>: Host,
{
    ops.vidioc_enum_frameintervals = operation!(exchange, R, enumerate);
    ops.vidioc_g_parm = operation!(exchange, R, get);
    ops.vidioc_s_parm = operation!(exchange, R, set);
}

fn enumerate(host: &mut impl Host, answer: &mut bindings::v4l2_frmivalenum) -> Result {
    list(
        &host.interval_rules(Fourcc::from_raw(answer.pixel_format))?,
        answer,
    )
}

fn get(host: &mut impl Host, raw: &mut bindings::v4l2_streamparm) -> Result {
    let (interval, buffers) = host.interval(raw.type_)?;
    write_parameters(interval, buffers, raw);
    Ok(())
}

fn set(host: &mut impl Host, raw: &mut bindings::v4l2_streamparm) -> Result {
    let wanted = read_parameters(raw);
    match host.set_interval(raw.type_, wanted) {
        // A stream has what the application asks for, whatever else would have followed from that.
        Err(EBUSY) if wanted == Some(host.interval(raw.type_)?.0) => {}
        other => other?,
    }
    get(host, raw)
}

pub(crate) fn fraction(interval: Interval) -> bindings::v4l2_fract {
    bindings::v4l2_fract {
        numerator: interval.numerator(),
        denominator: interval.denominator(),
    }
}

/// Answers `VIDIOC_ENUM_FRAMEINTERVALS`.
fn list(rules: &Rules<'_>, answer: &mut bindings::v4l2_frmivalenum) -> Result {
    let size = Size::new(answer.width, answer.height);
    let fourcc = Fourcc::from_raw(answer.pixel_format);
    let (kind, min, max, step) = match rules.frame_interval(fourcc, size, answer.index as usize) {
        Some(Intervals::Fixed(interval)) => {
            answer.type_ = bindings::v4l2_frmivaltypes_V4L2_FRMIVAL_TYPE_DISCRETE;
            answer.__bindgen_anon_1.discrete = fraction(interval);
            return Ok(());
        }
        Some(Intervals::Stepwise { min, max, step }) => (
            bindings::v4l2_frmivaltypes_V4L2_FRMIVAL_TYPE_STEPWISE,
            min,
            max,
            step,
        ),
        Some(Intervals::Continuous { min, max }) => (
            bindings::v4l2_frmivaltypes_V4L2_FRMIVAL_TYPE_CONTINUOUS,
            min,
            max,
            Interval::new(1, 1),
        ),
        _ => return Err(EINVAL),
    };
    answer.type_ = kind;
    answer.__bindgen_anon_1.stepwise = bindings::v4l2_frmival_stepwise {
        min: fraction(min),
        max: fraction(max),
        step: fraction(step),
    };
    Ok(())
}

// The parameters of capture and output differ in their names only.
static_assert!(
    core::mem::offset_of!(bindings::v4l2_captureparm, readbuffers)
        == core::mem::offset_of!(bindings::v4l2_outputparm, writebuffers)
);

/// Reads the interval of `VIDIOC_S_PARM`. A zero asks for the default one.
fn read_parameters(raw: &bindings::v4l2_streamparm) -> Option<Interval> {
    // SAFETY: The whole union is initialised, and its members hold only integers.
    let wanted = unsafe { raw.parm.capture.timeperframe };
    Interval::exact(wanted.numerator.into(), wanted.denominator.into())
}

/// Answers `VIDIOC_G_PARM`, for a queue whose `read()` or `write()` uses `buffers` buffers.
fn write_parameters(interval: Interval, buffers: u32, raw: &mut bindings::v4l2_streamparm) {
    raw.parm = Default::default();
    raw.parm.capture = bindings::v4l2_captureparm {
        capability: bindings::V4L2_CAP_TIMEPERFRAME,
        timeperframe: fraction(interval),
        readbuffers: buffers,
        ..Default::default()
    };
}
