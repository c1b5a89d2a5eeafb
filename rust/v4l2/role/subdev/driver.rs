// SPDX-License-Identifier: GPL-2.0

//! What a sub-device driver implements.

use crate::{
    bridge::bus::Bus,
    media::{
        Function,
        Pad, //
    },
    role::{
        extensions::Extensions,
        subdev::{
            rectangles::Rectangles,
            state::{
                PadStream,
                Route,
                State, //
            },
            table::PadFormat, //
        }, //
    }, //
};
use kernel::prelude::*;

/// What an application has set. See [`Subdev::changed`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The format. The framework has reset the rectangles and adjusted the interval.
    Format,
    /// The crop rectangle. The framework has reset the compose rectangle.
    Crop,
    /// The compose rectangle.
    Compose,
    /// The frame interval.
    Interval,
}

/// How one stream is labelled on a CSI-2 bus.
#[doc(alias = "v4l2_mbus_frame_desc_entry")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packets {
    /// The virtual channel.
    pub channel: u8,
    /// The `MIPI_CSI2_DT_*`.
    pub data_type: u8,
}

/// A part of a pipeline that has no buffers.
///
/// The framework calls one method at a time, in process context, and none once the sub-device has been
/// unregistered. It drops the driver then, even if applications still have the node open.
///
/// Its optional traits are [`ControlHandler`](crate::control::ControlHandler),
/// [`StreamControls`](crate::control::StreamControls), [`LogStatus`](crate::LogStatus),
/// [`Standards`](crate::Standards), and [`DvTimings`](crate::dv::DvTimings) with a port for pad 0.
#[doc(alias("v4l2_subdev", "v4l2_subdev_ops", "v4l2_subdev_pad_ops"))]
pub trait Subdev: Send + Sized + 'static {
    /// What exists while one stream leaves a source pad. Dropping it must stop that.
    type Stream: Send + 'static;

    /// What the entity does.
    const FUNCTION: Function;

    /// The optional traits that the driver implements: [`extensions!()`](crate::extensions).
    const EXTENSIONS: Extensions<Self> = Extensions::NONE;

    /// Lists the pads, at most 64. It is asked once.
    fn pads(&self) -> &[Pad];

    /// Returns what `pad` supports now, in order of preference.
    ///
    /// A source pad with an empty table has the format that its sink pad gives it, after any cropping
    /// and scaling. That is the sink of its route, or else the first that has an enabled link.
    #[doc(alias("enum_mbus_code", "enum_frame_size", "set_fmt"))]
    fn formats(&mut self, _pad: u32) -> &[PadFormat] {
        &[]
    }

    /// Returns the selection targets of `pad`, if it has any.
    #[doc(alias("get_selection", "set_selection"))]
    fn rectangles(&self, _pad: u32) -> Option<Rectangles> {
        None
    }

    /// Acts on a setting that the framework has adjusted and put in `state`. An error undoes it.
    ///
    /// It is also called for each default format of a new state. The active state does not change
    /// while a stream runs.
    #[doc(alias = "init_state")]
    fn changed(&mut self, _state: &mut State, _at: PadStream, _setting: Setting) -> Result {
        Ok(())
    }

    /// Brings `state` up to date with the controls, before each use. A flip may change a Bayer order.
    fn refresh(&mut self, _state: &mut State) {}

    /// Lists the routes that the sub-device starts with, if its pads can have several streams.
    #[doc(alias = "V4L2_SUBDEV_FL_STREAMS")]
    fn routes(&self) -> &[Route] {
        &[]
    }

    /// Returns whether the hardware can have these routes, which suit its pads. They reset all formats.
    #[doc(alias("set_routing", "VIDIOC_SUBDEV_S_ROUTING"))]
    fn allows_routes(&mut self, routes: &[Route]) -> bool {
        routes == self.routes()
    }

    /// Acts on an application's turning a link of `pad` on or off. An error refuses that.
    #[doc(alias = "link_setup")]
    fn switch_link(&mut self, _pad: u32, _is_enabled: bool) -> Result {
        Ok(())
    }

    /// Returns how a pad is wired, if it leads out of the chip.
    #[doc(alias = "get_mbus_config")]
    fn bus(&mut self, _pad: u32) -> Option<Bus> {
        None
    }

    /// Changes how a stream of a CSI-2 source pad is labelled. It starts with channel 0, and with the
    /// data type of its format.
    #[doc(alias = "get_frame_desc")]
    fn label(&mut self, _state: &State, _source: PadStream, _packets: &mut Packets) {}

    /// Starts one stream of a source pad. The framework then turns on whatever feeds it.
    #[doc(alias("enable_streams", "s_stream"))]
    fn start(&mut self, state: &State, source: PadStream) -> Result<Self::Stream>;

    /// Stops a stream, once what feeds it has been turned off. The default drops it.
    #[doc(alias = "disable_streams")]
    fn stop(&mut self, _stream: Self::Stream) {}

    /// Acts on the opening of the node, while it has no other file. A lens is powered from then on.
    fn opened(&mut self) -> Result {
        Ok(())
    }

    /// Acts on the closing of the last file, or the removal of the node while it has any.
    fn closed(&mut self) {}
}
