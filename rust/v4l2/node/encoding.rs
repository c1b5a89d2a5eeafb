// SPDX-License-Identifier: GPL-2.0

//! `VIDIOC_G_ENC_INDEX`, and `VIDIOC_ENCODER_CMD` on capture nodes.

use super::{
    base::Base,
    ioctl::{
        exchange,
        Target, //
    },
    single::{
        Locked,
        Role,
        Single, //
    }, //
};
use crate::{
    bindings,
    buffer::ledger::coding::End,
    queue::vb2::Proof,
    role::{
        encoding::{
            EncoderCommand,
            EncoderIndex, //
        },
        Extensions, //
    }, //
};
use kernel::prelude::*;

pub(super) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops) {
    if !R::IS_OUTPUT && R::EXTENSIONS.index.is_some() {
        ops.vidioc_g_enc_index = exchange(get_index::<R>);
    }
    if has_commands::<R>() {
        ops.vidioc_try_encoder_cmd = exchange(try_command::<R>);
        ops.vidioc_encoder_cmd = exchange(command::<R>);
    }
}

const fn has_commands<R: Role>() -> bool {
    !R::IS_OUTPUT && R::EXTENSIONS.encoder_commands.is_some()
}

/// Empties the index of `driver`, if it has one.
pub(super) fn reset_index<T>(extensions: &Extensions<T>, driver: &mut T) {
    if let Some(view) = extensions.index {
        view(driver).index().0.with(|ring| ring.reset());
    }
}

/// Answers `VIDIOC_G_ENC_INDEX`, whose argument the core has cleared.
pub(super) fn read_index(
    index: &EncoderIndex,
    encoding: bool,
    answer: &mut bindings::v4l2_enc_idx,
) {
    index.0.with(|ring| {
        answer.entries_cap = ring.capacity() as u32;
        let entries = core::iter::from_fn(|| encoding.then(|| ring.pop())?);
        for (raw, entry) in answer.entry.iter_mut().zip(entries) {
            *raw = bindings::v4l2_enc_idx_entry {
                offset: entry.offset,
                pts: entry.pts,
                length: entry.length,
                flags: entry.flags,
                reserved: [0; 2],
            };
            answer.entries += 1;
        }
    });
}

fn get_index<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_enc_idx,
) -> Result {
    let node = node.enter(lock)?;
    let view = R::EXTENSIONS.index.ok_or(ENOTTY)?;
    let encoding = node.stream.is_some() && !node.port.is_past_last();
    read_index(view(node.driver).index(), encoding, answer);
    Ok(())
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

fn try_command<R: Role>(
    _: &Single<R>,
    _: &mut Proof,
    raw: &mut bindings::v4l2_encoder_cmd,
) -> Result {
    parse(raw).map(drop)
}

fn command<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_encoder_cmd,
) -> Result {
    let command = parse(raw)?;
    let Locked { port, driver, .. } = node.enter(lock)?;
    let view = R::EXTENSIONS.encoder_commands.ok_or(ENOTTY)?;
    match (command, port.ending()) {
        (EncoderCommand::Start, None | Some(End::Open)) => Ok(()),
        (EncoderCommand::Start, _) if !port.is_past_last() => Err(EBUSY),
        (EncoderCommand::Start, _) => {
            reset_index(&R::EXTENSIONS, driver);
            port.reopen();
            view(driver).command(command)
        }
        (_, Some(End::Open)) => view(driver).command(command),
        (EncoderCommand::Stop | EncoderCommand::StopAtGopEnd, _) => Ok(()),
        (EncoderCommand::Pause | EncoderCommand::Resume, _) => Err(EPERM),
    }
}

type Read =
    unsafe extern "C" fn(*mut bindings::file, *mut c_char, usize, *mut bindings::loff_t) -> isize;

/// Returns the `read` operation of a `Single<R>`.
pub(super) const fn read_op<R: Role>() -> Read {
    if has_commands::<R>() {
        read::<R>
    } else {
        Base::read
    }
}

/// Does what `vb2_fop_read()` does, and ends the stream when it reads the last buffer.
///
/// Both must happen under one hold of the lock: a reader that began to wait in between would wake
/// up with a pointer to the freed state of `read()`.
///
/// # Safety
///
/// Must only be called as the `read` operation of a `Single<R>`.
unsafe extern "C" fn read<R: Role>(
    file: *mut bindings::file,
    data: *mut c_char,
    count: usize,
    position: *mut bindings::loff_t,
) -> isize {
    // SAFETY: By the safety requirements the file is open, and keeps its node and that node's queue
    // valid. The queue is used with its lock held, and with nothing borrowed.
    unsafe {
        let node = Single::<R>::of_file(file);
        let queue = (*bindings::video_devdata(file)).queue;
        let _held = match node.lock().lock_interruptible() {
            Ok(held) => held,
            Err(error) => return error.to_errno() as isize,
        };
        if !(*queue).owner.is_null() && (*queue).owner.cast() != (*file).private_data {
            return EBUSY.to_errno() as isize;
        }
        (*queue).owner = (*file).private_data.cast();
        let nonblocking = (*file).f_flags & bindings::O_NONBLOCK != 0;
        let mut result =
            bindings::vb2_read(queue, data, count, position, nonblocking.into()) as isize;
        let ending = node
            .enter(&mut Proof::new(node.lock()))
            .map(|node| node.port.ending());
        match ending {
            Err(error) if result < 0 => result = error.to_errno() as isize,
            // Nothing is finished after the last buffer, so this was it if none is left.
            Ok(Some(End::Marked))
                if result == 0 && count > 0 && !bindings::vb2_has_done_buffers(queue) =>
            {
                bindings::vb2_queue_release(queue);
            }
            _ => {}
        }
        if !bindings::vb2_is_busy(queue) {
            (*queue).owner = core::ptr::null_mut();
        }
        result
    }
}
