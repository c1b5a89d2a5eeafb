// SPDX-License-Identifier: GPL-2.0

//! A slow camera, with the kinds of control that the test card lacks.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use v4l2::{
    control::{
        menu::{
            ExposureAuto,
            MpegVideoVpxNumPartitions as Partitions, //
        },
        Array,
        Change,
        Compound,
        Control,
        ControlHandler,
        Controls,
        Id,
        Menu,
        ProbedSpec,
        Refresh,
        Spec,
        Watch, //
    },
    prelude::*,
    Rect, //
};

struct Camera {
    /// Limits the three controls that follow.
    limit: Control<i32>,
    exposure: Control<i32>,
    pixel_rate: Control<i64>,
    link_frequency: Control<u32>,
    /// Takes only an array whose elements all are its length.
    list: Control<Array<u32>>,
    /// It is in a cluster with `limit`.
    button: Watch<()>,
    presses: Control<i32>,
    _window: Control<Compound<Rect>>,
}

impl Camera {
    #[inline(never)]
    fn new(controls: &mut Controls) -> Result<Self> {
        const LIMIT: Spec<i32> = Spec::integer(Id::custom(0xe000, c"Limit"), 1..=3, 3);
        const PRESSES: Spec<i32> =
            Spec::integer(Id::custom(0xe001, c"Presses"), 0..=1, 0).volatile();
        const EXPOSURE: Spec<i32> = Spec::integer(Id::EXPOSURE_ABSOLUTE, 10..=300, 250).step(10);
        const RATE: Spec<i64> = Spec::integer64(Id::PIXEL_RATE, 1..=1, 1);
        const LINK: Spec<u32> = Spec::integer_menu(Id::LINK_FREQ, &[100, 200, 300], 2);

        let window = Rect::covering(Size::new(3, 4));
        let window = ProbedSpec::compound(Id::custom(0xe002, c"Window"), &window);
        let list = Spec::array(Id::custom(0xe003, c"List"), &[64], 0..=64, 1).dynamic();
        let button = controls.add(Spec::button(Id::custom(0xe004, c"Button")))?;
        let camera = Self {
            limit: controls.add(LIMIT)?,
            exposure: controls.add(EXPOSURE)?,
            pixel_rate: controls.add(RATE)?,
            link_frequency: controls.add(LINK)?,
            list: controls.add(list)?,
            button: controls.watch(button),
            presses: controls.add(PRESSES)?,
            _window: controls.add_probed(window)?,
        };
        controls.cluster(&[camera.limit.id(), camera.button.control().id()])?;
        Self::add_menus(controls)?;
        Ok(camera)
    }

    #[inline(never)]
    fn add_menus(controls: &mut Controls) -> Result {
        let modes = [ExposureAuto::Manual, ExposureAuto::AperturePriority];
        controls.add(Spec::menu_of(&modes, modes[1]))?;
        let cluster = [Id::EXPOSURE_AUTO, Id::EXPOSURE_ABSOLUTE];
        controls.auto_cluster(&cluster, ExposureAuto::Manual as u8)?;
        controls.add(Spec::menu_of(Partitions::ITEMS, Partitions::Vpx4Partitions))?;
        Ok(())
    }
}

impl ControlHandler for Camera {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        if let Some(limit) = change.get(&self.limit) {
            self.exposure.set_range(10..=100 * limit, 100)?;
            let rate = i64::from(limit) << 32;
            self.pixel_rate.set_range(rate..=rate, rate)?;
            self.link_frequency
                .set_items(&[0, 1, 2][..limit as usize], 0)?;
        }
        let list = change.array(&self.list).unwrap_or_default();
        match list.iter().all(|&element| element as usize == list.len()) {
            true => Ok(()),
            false => Err(EIO),
        }
    }

    fn refresh_control(&mut self, refresh: &Refresh<'_>) -> Result {
        refresh.supply(&self.presses, || Ok(self.button.has_changed().into()))
    }
}

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = ();

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        // Control operations that come meanwhile must back off.
        fsleep(Delta::from_millis(2));
        const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(16, 16)))] }
    }

    fn start(&mut self, _config: &VideoConfig, _queue: CaptureQueue) -> Result {
        Ok(())
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    let mut node = Node::new(c"controls-cap")?;
    let camera = Camera::new(node.controls())?;
    registration.add_capture(node, camera)?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"test-controls",
    probe: probe,
    name: "test_controls",
    authors: ["rust-v4l2 contributors"],
    description: "Controls of a slow camera",
    license: "GPL",
}
