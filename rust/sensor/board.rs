// SPDX-License-Identifier: GPL-2.0

//! What the firmware's endpoint allows a sensor.

use crate::{
    description::Description,
    tables::{
        Link,
        Mode, //
    }, //
};
use kernel::{
    device::Device,
    prelude::*, //
};
use v4l2::bridge::{
    Bus,
    Endpoint, //
};

pub(crate) struct Board {
    pub(crate) bus: Bus,
    /// Those of the sensor's links that are allowed. Each has the lanes of `bus`.
    pub(crate) links: KVec<Link>,
}

impl Board {
    /// Fails, and logs why, unless the board allows a link.
    pub(crate) fn read(device: &Device, sensor: &Description) -> Result<Self> {
        let endpoint = Endpoint::new(device, 0, sensor.bus).inspect_err(|&error| match error {
            EPROBE_DEFER => dev_info!(device, "waiting for the firmware to have an endpoint\n"),
            _ => dev_err!(
                device,
                "cannot read a {:?} endpoint: {error:?}\n",
                sensor.bus
            ),
        })?;
        let (mut bus, allowed) = (endpoint.bus(), endpoint.link_frequencies());
        if let (0, true, [first, ..]) = (bus.width, sensor.lax_endpoint, sensor.links) {
            bus.width = first.lanes;
        }
        let lanes = bus.width;
        if sensor.links.iter().all(|link| link.lanes != lanes) {
            dev_err!(
                device,
                "the sensor cannot use the endpoint's {lanes} data-lanes\n"
            );
            return Err(EINVAL);
        }

        let mut links = KVec::new();
        for link in sensor.links.iter().filter(|link| link.lanes == lanes) {
            let frequency = link.frequency;
            if !sensor.lax_endpoint && !allowed.contains(&frequency) {
                let Some(alias) = link.alias.filter(|alias| allowed.contains(alias)) else {
                    continue;
                };
                dev_warn!(
                    device,
                    "the link will have {frequency} Hz, and not the firmware's {alias}\n"
                );
            }
            links.push(*link, GFP_KERNEL)?;
        }
        let this = Self { bus, links };
        if sensor.modes.iter().all(|mode| this.link_of(mode).is_none()) {
            dev_err!(
                device,
                "the sensor has no mode for the link-frequencies {allowed:?} on {lanes} lanes\n"
            );
            return Err(EINVAL);
        }
        Ok(this)
    }

    /// Returns the link that `mode` uses and its index, unless the board lacks the mode.
    pub(crate) fn link_of(&self, mode: &Mode) -> Option<(usize, &Link)> {
        self.links
            .iter()
            .enumerate()
            .find(|(_, link)| mode.suits(link))
    }
}
