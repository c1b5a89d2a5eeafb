// SPDX-License-Identifier: GPL-2.0

//! The commands of a capture device that has an encoder: `VIDIOC_ENCODER_CMD`.

use crate::{
    bindings,
    buffer::ledger::state::End,
    feature::index,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    queue::vb2::LockedQueue, //
};
use kernel::prelude::*;

/// What an application asks of the encoder in a capture device.
#[doc(alias = "v4l2_encoder_cmd")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncoderCommand {
    /// Begin another stream, after a stop.
    Start,
    /// Stop as soon as possible, also if paused.
    Stop,
    /// Stop at the end of the group of pictures, also if paused.
    StopAtGopEnd,
    /// Pause, unless paused already.
    Pause,
    /// Go on, if paused.
    Resume,
}

/// Lets applications start, stop and pause the encoder of a capture device.
///
/// See [`Extensions::encoder_commands`](crate::Extensions::encoder_commands).
///
/// The encoder starts with its stream. After a stop command the driver finishes what it has coded,
/// and then calls [`Queue::end`](crate::Queue::end). The framework answers the commands that do not
/// suit the state of the encoder. It drops the stream once `read()` has given 0, so the next
/// `read()` starts a new one. A stream that is started again after a system sleep gets the stop or
/// the pause that the old one had.
#[doc(alias = "VIDIOC_ENCODER_CMD")]
pub trait EncoderCommands {
    /// Acts on a command, while a stream exists.
    ///
    /// After [`Queue::end`](crate::Queue::end) the only command is [`EncoderCommand::Start`], and
    /// before that it is any other. Between a stop and the end, it can only be another stop.
    fn command(&mut self, command: EncoderCommand) -> Result;
}

/// What the commands of one stream have done.
#[derive(Default)]
pub(crate) struct State {
    /// Whether the driver has taken a stop command, and no start since.
    is_stopping: bool,
    is_paused: bool,
}

impl State {
    /// Returns the command that brings a new stream to this state, if it needs one.
    pub(crate) fn replay(&self) -> Option<EncoderCommand> {
        let stop = self.is_stopping.then_some(EncoderCommand::Stop);
        stop.or(self.is_paused.then_some(EncoderCommand::Pause))
    }
}

/// What has an encoder that takes commands.
pub(crate) trait Host: index::Host {
    fn encoder(&mut self) -> Result<&mut dyn EncoderCommands>;

    fn commands(&mut self) -> &mut State;

    fn queue(&self) -> LockedQueue<'_>;
}

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops)
where
    for<'a> Locked<'a, R>: Host,
{
    ops.vidioc_try_encoder_cmd = operation!(exchange, R, attempt);
    ops.vidioc_encoder_cmd = operation!(exchange, R, command);
}

/// Reads a command, and clears the flags that it does not have.
fn parse(raw: &mut bindings::v4l2_encoder_cmd) -> Result<EncoderCommand> {
    let at_gop_end = raw.flags & bindings::V4L2_ENC_CMD_STOP_AT_GOP_END;
    let (command, flags) = match raw.cmd {
        bindings::V4L2_ENC_CMD_START => (EncoderCommand::Start, 0),
        bindings::V4L2_ENC_CMD_STOP if at_gop_end != 0 => {
            (EncoderCommand::StopAtGopEnd, at_gop_end)
        }
        bindings::V4L2_ENC_CMD_STOP => (EncoderCommand::Stop, 0),
        bindings::V4L2_ENC_CMD_PAUSE => (EncoderCommand::Pause, 0),
        bindings::V4L2_ENC_CMD_RESUME => (EncoderCommand::Resume, 0),
        _ => return Err(EINVAL),
    };
    raw.flags = flags;
    Ok(command)
}

fn attempt(_: &mut impl Host, raw: &mut bindings::v4l2_encoder_cmd) -> Result {
    parse(raw).map(drop)
}

fn command(host: &mut impl Host, raw: &mut bindings::v4l2_encoder_cmd) -> Result {
    let command = parse(raw)?;
    let ending = host.queue().ending();
    let is_open = ending == Some(End::Open);
    let runs = is_open && !host.commands().is_stopping;
    match command {
        EncoderCommand::Start if runs || ending.is_none() => Ok(()),
        EncoderCommand::Start if !host.queue().is_past_last() => Err(EBUSY),
        EncoderCommand::Start => {
            index::reset(host);
            host.queue().reopen();
            *host.commands() = State::default();
            host.encoder()?.command(command)
        }
        EncoderCommand::Stop | EncoderCommand::StopAtGopEnd if is_open => {
            host.encoder()?.command(command)?;
            host.commands().is_stopping = true;
            Ok(())
        }
        EncoderCommand::Stop | EncoderCommand::StopAtGopEnd => Ok(()),
        EncoderCommand::Pause | EncoderCommand::Resume if runs => {
            host.encoder()?.command(command)?;
            host.commands().is_paused = command == EncoderCommand::Pause;
            Ok(())
        }
        EncoderCommand::Pause | EncoderCommand::Resume => Err(EPERM),
    }
}
