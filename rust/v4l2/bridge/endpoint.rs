// SPDX-License-Identifier: GPL-2.0

//! What the firmware says about the wiring and the mounting of a device.
//!
//! All that calls `v4l2-fwnode` is inlined, so that only the drivers that use it need that module.

use crate::{
    bindings,
    bridge::bus::{
        Bus,
        BusKind, //
    },
    sys::raw_device, //
};
use core::ptr::NonNull;
use kernel::{
    device::{
        property::FwNode,
        Device, //
    },
    error::to_result,
    prelude::*,
    sync::aref::ARef, //
};

/// One end of a link in the firmware's graph: a device tree, ACPI, or software nodes.
#[doc(alias("v4l2_fwnode_endpoint", "v4l2_fwnode_endpoint_alloc_parse"))]
pub struct Endpoint {
    pub(super) node: ARef<FwNode>,
    bus: Bus,
    frequencies: KVec<u64>,
}

impl Endpoint {
    /// Reads the first endpoint of a `port` of `device`, which must have a bus of this `kind`.
    ///
    /// Fails with `ENXIO` if the endpoint is of another kind. It fails with `EPROBE_DEFER` if there is
    /// none, because some platforms add the graph only once the bridge's driver has been loaded.
    #[doc(alias = "fwnode_graph_get_endpoint_by_id")]
    #[inline]
    pub fn new(device: &Device, port: u32, kind: BusKind) -> Result<Self> {
        let node = Self::find(device, port).ok_or(EPROBE_DEFER)?;
        let mut raw = bindings::v4l2_fwnode_endpoint {
            bus_type: kind as u32,
            ..Default::default()
        };
        // SAFETY: The node is valid, and the structure is zeroed but for its type.
        to_result(unsafe { bindings::v4l2_fwnode_endpoint_parse(raw_node(&node), &mut raw) })?;
        let bus = Bus::from_parts(raw.bus_type, &raw.bus.parallel, &raw.bus.mipi_csi2);
        Self::complete(node, bus.ok_or(ENXIO)?)
    }

    fn find(device: &Device, port: u32) -> Option<ARef<FwNode>> {
        let parent = raw_node(device.fwnode()?);
        // SAFETY: The node is valid. The function returns null, or a reference that is now ours.
        unsafe {
            let raw = bindings::first_endpoint(parent, port);
            Some(ARef::from_raw(NonNull::new(raw.cast())?))
        }
    }

    fn complete(node: ARef<FwNode>, bus: Bus) -> Result<Self> {
        let name = c"link-frequencies";
        let frequencies = match node.property_count_elem::<u64>(name) {
            Ok(count @ 1..) => node
                .property_read_array_vec(name, count)?
                .optional()
                .ok_or(EINVAL)?,
            _ => KVec::new(),
        };
        Ok(Self {
            node,
            bus,
            frequencies,
        })
    }

    /// Returns how the link is wired.
    pub fn bus(&self) -> Bus {
        self.bus
    }

    /// Returns the `link-frequencies` that the board allows, in Hz.
    pub fn link_frequencies(&self) -> &[u64] {
        &self.frequencies
    }
}

pub(super) fn raw_node(node: &FwNode) -> *mut bindings::fwnode_handle {
    core::ptr::from_ref(node).cast_mut().cast()
}

/// How a camera is built into its device.
#[doc(alias("v4l2_fwnode_device_properties", "v4l2_fwnode_device_parse"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mounting {
    /// The value for `V4L2_CID_CAMERA_ORIENTATION`: 0 for the front, 1 for the back, 2 for outside.
    pub orientation: Option<u32>,
    /// The value for `V4L2_CID_CAMERA_SENSOR_ROTATION`, in degrees.
    pub rotation: Option<u32>,
}

impl Mounting {
    /// Reads the properties of `device`. Fails with `EINVAL` if one is out of range.
    #[inline]
    pub fn of(device: &Device) -> Result<Self> {
        let mut raw = bindings::v4l2_fwnode_device_properties::default();
        // SAFETY: The device and the structure are valid.
        to_result(unsafe { bindings::v4l2_fwnode_device_parse(raw_device(device), &mut raw) })?;
        let given = |value| Some(value).filter(|&value| value != u32::MAX);
        Ok(Self {
            orientation: given(raw.orientation),
            rotation: given(raw.rotation),
        })
    }
}
