// SPDX-License-Identifier: GPL-2.0

//! One camera: its settings, its device and its nodes.

use crate::{
    outlet::Outlet,
    producer::Producer,
    reader::Reader, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    str::CString, //
};
use v4l2::prelude::*;

/// The longest name. The name of each node holds it whole.
const MAX_NAME: usize = 16;

/// The longest label. The `card` of a node holds it whole, with the number of a reader.
const MAX_LABEL: usize = 27;

const MAX_READERS: u8 = 8;

/// What a user chooses about a camera.
pub(crate) struct Settings {
    name: CString,
    label: CString,
    readers: u8,
}

impl Settings {
    /// Gives the defaults to a camera whose nodes are to be called `name-in`, `name-cap0` and so on.
    pub(crate) fn new(name: &CStr) -> Result<Self> {
        let plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
        if name.count_bytes() > MAX_NAME || !name.to_bytes().iter().all(plain) {
            return Err(EINVAL);
        }
        Ok(Self {
            name: name.try_into()?,
            label: c"Virtual Camera".try_into()?,
            readers: 2,
        })
    }

    pub(crate) fn label(&self) -> Result<&str> {
        Ok(self.label.to_str()?)
    }

    pub(crate) fn set_label(&mut self, label: &str) -> Result {
        if label.trim().is_empty() || label.len() > MAX_LABEL || label.contains(char::is_control) {
            return Err(EINVAL);
        }
        self.label = CString::try_from_fmt(fmt!("{label}"))?;
        Ok(())
    }

    pub(crate) fn readers(&self) -> u8 {
        self.readers
    }

    pub(crate) fn set_readers(&mut self, readers: u8) -> Result {
        if !(1..=MAX_READERS).contains(&readers) {
            return Err(EINVAL);
        }
        self.readers = readers;
        Ok(())
    }

    fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            name: (*self.name).try_into()?,
            label: (*self.label).try_into()?,
            readers: self.readers,
        })
    }
}

/// A camera that applications can see. Dropping it removes its nodes, also while they are in use.
pub(crate) struct Camera {
    _device: VirtualDevice,
}

impl Camera {
    pub(crate) fn new(settings: &Settings) -> Result<Self> {
        let name = CString::try_from_fmt(fmt!("vcam-{}", settings.name.to_str()?))?;
        let settings = settings.try_clone()?;
        let _device = VirtualDevice::new(this_module!(), &name, move |device| {
            probe(device, &settings)
        })?;
        Ok(Self { _device })
    }
}

/// Registers each node by itself, so that a capture node claims nothing of the output node's.
/// Browsers pass over a device that claims both directions.
fn probe(device: &Device<Bound>, settings: &Settings) -> Result<KVec<Registration>> {
    let (name, label) = (settings.name.to_str()?, settings.label()?);
    let mut outlets = KVec::new();
    for _ in 0..settings.readers {
        outlets.push(Outlet::new()?, GFP_KERNEL)?;
    }
    let mut registrations = KVec::new();

    let registration = Registration::new(device, this_module!())?;
    let node = Node::new(&CString::try_from_fmt(fmt!("{name}-in"))?)?.card(&settings.label);
    registration.add_output(node, Producer::new(&outlets)?)?;
    registrations.push(registration, GFP_KERNEL)?;

    for (index, outlet) in outlets.into_iter().enumerate() {
        let card = match index {
            0 => CString::try_from_fmt(fmt!("{label}")),
            _ => CString::try_from_fmt(fmt!("{label} ({})", index + 1)),
        }?;
        let registration = Registration::new(device, this_module!())?;
        let node = Node::new(&CString::try_from_fmt(fmt!("{name}-cap{index}"))?)?.card(&card);
        registration.add_capture(node, Reader::new(outlet)?)?;
        registrations.push(registration, GFP_KERNEL)?;
    }
    Ok(registrations)
}
