// SPDX-License-Identifier: GPL-2.0

//! Cameras that are made and removed through configfs.

// `configfs_attrs!` may name items that `module!` has put in the root of the crate.
use crate::*;
use core::fmt::Write;
use kernel::{
    configfs::{
        AttributeOperations,
        Group,
        GroupOperations,
        Subsystem, //
    },
    configfs_attrs,
    fmt,
    new_mutex,
    page::PAGE_SIZE,
    prelude::*,
    str::{
        kstrtobool_bytes,
        Formatter, //
    },
    sync::Mutex, //
};

pub(crate) fn subsystem() -> impl PinInit<Subsystem<Cameras>, Error> {
    let item_type = configfs_attrs! {
        container: Subsystem<Cameras>,
        data: Cameras,
        child: Directory,
        attributes: [],
    };
    Subsystem::new(c"rust_vcam", item_type, try_pin_init!(Cameras {}))
}

/// The directory that holds one [`Directory`] for each camera.
#[pin_data]
pub(crate) struct Cameras {}

#[vtable]
impl GroupOperations for Cameras {
    type Child = Directory;

    fn make_group(&self, name: &CStr) -> Result<impl PinInit<Group<Directory>, Error>> {
        if name == FIRST {
            return Err(EEXIST);
        }
        let item_type = configfs_attrs! {
            container: Group<Directory>,
            data: Directory,
            attributes: [
                label: 0,
                readers: 1,
                enable: 2,
            ],
        };
        let state = State {
            settings: Settings::new(name)?,
            camera: None,
        };
        let directory = try_pin_init!(Directory {
            state <- new_mutex!(state),
        });
        Ok(Group::new(name.try_into()?, item_type, directory))
    }
}

/// The directory of one camera. Removing it removes the camera.
#[pin_data]
pub(crate) struct Directory {
    #[pin]
    state: Mutex<State>,
}

struct State {
    settings: Settings,
    camera: Option<Camera>,
}

impl Directory {
    /// Changes a setting to a line that a user has written, unless the camera is enabled.
    fn change(&self, line: &[u8], set: impl FnOnce(&mut Settings, &str) -> Result) -> Result {
        let text = core::str::from_utf8(line.strip_suffix(b"\n").unwrap_or(line))?;
        let mut state = self.state.lock();
        if state.camera.is_some() {
            return Err(EBUSY);
        }
        set(&mut state.settings, text)
    }
}

fn show_line(page: &mut [u8], line: fmt::Arguments<'_>) -> Result<usize> {
    let mut writer = Formatter::new(page);
    writer.write_fmt(line)?;
    writer.write_char('\n')?;
    Ok(writer.bytes_written())
}

#[vtable]
impl AttributeOperations<0> for Directory {
    type Data = Self;

    fn show(this: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        show_line(page, fmt!("{}", this.state.lock().settings.label()?))
    }

    fn store(this: &Self, line: &[u8]) -> Result {
        this.change(line, Settings::set_label)
    }
}

#[vtable]
impl AttributeOperations<1> for Directory {
    type Data = Self;

    fn show(this: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        show_line(page, fmt!("{}", this.state.lock().settings.readers()))
    }

    fn store(this: &Self, line: &[u8]) -> Result {
        this.change(line, |settings, text| {
            settings.set_readers(text.parse().map_err(|_| EINVAL)?)
        })
    }
}

#[vtable]
impl AttributeOperations<2> for Directory {
    type Data = Self;

    fn show(this: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        let enabled = this.state.lock().camera.is_some();
        show_line(page, fmt!("{}", u8::from(enabled)))
    }

    fn store(this: &Self, line: &[u8]) -> Result {
        let enable = kstrtobool_bytes(line)?;
        let mut state = this.state.lock();
        if !enable {
            state.camera = None;
        } else if state.camera.is_none() {
            state.camera = Some(Camera::new(&state.settings)?);
        }
        Ok(())
    }
}
