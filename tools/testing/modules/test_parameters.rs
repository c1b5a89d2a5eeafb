// SPDX-License-Identifier: GPL-2.0

//! A driver with a parameter of each type. It has a node for each label.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    str::CString, //
};
use v4l2::{
    parameter::{
        List,
        Text, //
    },
    prelude::*, //
};

v4l2::module_parameters! {
    labels: List<Text<600>, 12> {
        default: List::new(&[Text::new(c"one")]),
        description: "The card of each node",
    },
    numbers: List<i8, 3> {
        default: List::new(&[]),
        description: "What the first nodes have in their names",
    },
    fallback: u16 {
        default: 7,
        description: "What the other nodes have in their names",
    },
    stem: Text<8> {
        default: Text::new(c"node"),
        description: "What the names begin with",
    },
    mplane: bool {
        default: false,
        description: "Use the multi-planar API",
    },
}

struct Camera;

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = ();

    fn formats(&mut self) -> &[Format] {
        const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(16, 16)))] }
    }

    fn start(&mut self, _config: &VideoConfig, _queue: CaptureQueue) -> Result {
        Ok(())
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    for (index, label) in parameters::labels.iter().enumerate() {
        let number = match parameters::numbers.get(index) {
            Some(&number) => i32::from(number),
            None => i32::from(*parameters::fallback),
        };
        let name = CString::try_from_fmt(fmt!("{}{number}", parameters::stem.to_str()?))?;
        let node = Node::new(&name)?.card(label);
        registration.add_capture(node.multi_planar(*parameters::mplane), Camera)?;
    }
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"test-parameters",
    probe: probe,
    name: "test_parameters",
    authors: ["rust-v4l2 contributors"],
    description: "Parameters of every type",
    license: "GPL",
}
