// SPDX-License-Identifier: GPL-2.0

//! Firmware files.
//!
//! C header: `include/linux/firmware.h`.

use crate::managed::Managed;
use kernel::{
    device::{
        Core,
        Device, //
    },
    firmware,
    prelude::*,
    sync::{
        aref::ARef,
        Arc, //
    }, //
};

/// A firmware file that is read when it is first needed, and then kept until the unbind.
///
/// So a probe does not depend on the root file system, and neither does a resume.
#[doc(alias = "request_firmware")]
pub struct Firmware {
    device: ARef<Device>,
    name: &'static CStr,
    file: Managed<Option<Arc<firmware::Firmware>>>,
}

impl Firmware {
    /// Names a file below `/lib/firmware`, and does not read it yet.
    pub fn new(device: &Device<Core<'_>>, name: &'static CStr) -> Result<Self> {
        Ok(Self {
            device: device.into(),
            name,
            file: Managed::new(device, None)?,
        })
    }

    /// Returns the file. This may sleep. After an error, the next call tries again.
    pub fn load(&self) -> Result<Arc<firmware::Firmware>> {
        self.file.with(|file| match file {
            Some(file) => Ok(file.clone()),
            None => {
                let read = firmware::Firmware::request(self.name, &self.device)?;
                Ok(file.insert(Arc::new(read, GFP_KERNEL)?).clone())
            }
        })
    }
}
