// SPDX-License-Identifier: GPL-2.0

//! Controls, by ID or by name.

use crate::{c_string, uapi::*, Device, Errno};

/// The description of a control.
pub type Control = v4l2_query_ext_ctrl;

impl Control {
    /// The control's name.
    pub fn name(&self) -> String {
        c_string(&self.name.map(|letter| letter as u8))
    }
}

/// Picks a control: a `V4L2_CID_*` or a name.
pub trait ControlKey {
    /// Looks the control up. One that does not exist gives `EINVAL`.
    fn find(self, device: &Device) -> Result<Control, Errno>;
}

impl ControlKey for u32 {
    fn find(self, device: &Device) -> Result<Control, Errno> {
        let query = Control {
            id: self,
            ..Default::default()
        };
        device.ioctl(VIDIOC_QUERY_EXT_CTRL, query)
    }
}

impl ControlKey for &str {
    fn find(self, device: &Device) -> Result<Control, Errno> {
        let mut controls = device.controls()?.into_iter();
        controls.find(|c| c.name() == self).ok_or(Errno::EINVAL)
    }
}

impl Device {
    /// All controls, with the entries that head their classes.
    pub fn controls(&self) -> Result<Vec<Control>, Errno> {
        let mut list: Vec<Control> = Vec::new();
        loop {
            let after = list.last().map_or(0, |control| control.id);
            match (after | V4L2_CTRL_FLAG_NEXT_CTRL | V4L2_CTRL_FLAG_NEXT_COMPOUND).find(self) {
                Ok(control) => list.push(control),
                Err(Errno::EINVAL | Errno::ENOTTY) => return Ok(list),
                Err(other) => return Err(other),
            }
        }
    }

    /// The description of one control.
    pub fn query_control(&self, key: impl ControlKey) -> Result<Control, Errno> {
        key.find(self)
    }

    /// The value of a control that is one number.
    pub fn control(&self, key: impl ControlKey) -> Result<i64, Errno> {
        self.number(VIDIOC_G_EXT_CTRLS, key, 0)
    }

    /// Sets a control that is one number, or presses a button. Returns the value that it took.
    pub fn set_control(&self, key: impl ControlKey, value: i64) -> Result<i64, Errno> {
        self.number(VIDIOC_S_EXT_CTRLS, key, value)
    }

    /// The bytes of a string, array or compound control.
    pub fn control_bytes(&self, key: impl ControlKey) -> Result<Vec<u8>, Errno> {
        let control = key.find(self)?;
        let mut bytes = vec![0; (control.elems * control.elem_size) as usize];
        self.payload(VIDIOC_G_EXT_CTRLS, &control, &mut bytes)?;
        Ok(bytes)
    }

    /// Sets a string (with its terminator), array or compound control.
    pub fn set_control_bytes(&self, key: impl ControlKey, bytes: &[u8]) -> Result<(), Errno> {
        self.payload(VIDIOC_S_EXT_CTRLS, &key.find(self)?, &mut bytes.to_vec())
    }

    fn number(&self, ioctl: ExtIoctl, key: impl ControlKey, value: i64) -> Result<i64, Errno> {
        let control = key.find(self)?;
        let wide = control.type_ == V4L2_CTRL_TYPE_INTEGER64;
        let mut entry = v4l2_ext_control {
            id: control.id,
            ..Default::default()
        };
        if wide {
            entry.__bindgen_anon_1.value64 = value;
        } else {
            entry.__bindgen_anon_1.value = value as i32;
        }
        // SAFETY: With a `size` of 0 the kernel follows no address. The union is plain numbers.
        unsafe {
            self.one_control(ioctl, &mut entry)?;
            Ok(if wide {
                entry.__bindgen_anon_1.value64
            } else {
                entry.__bindgen_anon_1.value.into()
            })
        }
    }

    fn payload(&self, ioctl: ExtIoctl, control: &Control, bytes: &mut [u8]) -> Result<(), Errno> {
        let mut entry = v4l2_ext_control {
            id: control.id,
            size: bytes.len().try_into().map_err(|_| Errno::E2BIG)?,
            ..Default::default()
        };
        entry.__bindgen_anon_1.ptr = bytes.as_mut_ptr().cast();
        // SAFETY: `entry` describes `bytes`.
        unsafe { self.one_control(ioctl, &mut entry) }
    }

    /// # Safety
    ///
    /// `entry.size` bytes must be writable at the address in `entry`.
    unsafe fn one_control(
        &self,
        ioctl: ExtIoctl,
        entry: &mut v4l2_ext_control,
    ) -> Result<(), Errno> {
        let mut list = v4l2_ext_controls {
            count: 1,
            controls: entry,
            ..Default::default()
        };
        // SAFETY: `list` names one entry, for which the caller vouches.
        unsafe { ioctl.call_raw(self, &mut list) }
    }
}

type ExtIoctl = crate::Ioctl<v4l2_ext_controls>;
