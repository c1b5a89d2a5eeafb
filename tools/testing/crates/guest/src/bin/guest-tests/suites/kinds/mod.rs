// SPDX-License-Identifier: GPL-2.0

//! The buffer types other than plain video, and the media graph, on the test card.

use crate::options::Kernel;
use crate::suite::Suite;
use guest::{bail, BufType, Compliance, Device, Memory, Module, Queue, Result};

mod media;
mod meta;
mod overlay;
mod sdr;
mod vbi;

const BUFFERS: u32 = 4;

pub fn declare(suite: &mut Suite) {
    let mut add = |name: &str, mplane: bool, body: fn(&Module) -> Result| {
        let parameter = if mplane { "mplane=1" } else { "mplane=0" };
        suite
            .test(name, move || {
                body(&Module::load("rust_testcard", &[parameter])?)
            })
            .only(Kernel::Stock)
            .icount()
            .seconds(0.5);
    };
    add("B2_standards", false, vbi::standards);
    add("B2_raw_vbi", false, vbi::raw);
    add("B2_sliced_vbi_negotiation", false, vbi::sliced_negotiation);
    add("B2_sliced_vbi", false, vbi::sliced);
    add("B2_sdr_tuning", false, sdr::tuning);
    add("B2_sdr", false, sdr::samples);
    add("B2_metadata", false, meta::data);
    add("B2_overlay", false, overlay::capture);
    add("B2_overlay_mplane", true, overlay::capture);
    add("B2_output_overlay", false, overlay::output);
    add("B2_output_overlay_mplane", true, overlay::output);
    add("F2_bus_codes", false, media::bus_codes);
    add("F2_bus_codes_mplane", true, media::bus_codes);
    add("F7_line_based_metadata", false, meta::lines);
    add("media_links", false, media::links);
    add("media_compliance", false, media::compliance);
    suite
        .test("media_compliance_mplane", || {
            media::compliance(&Module::load("rust_testcard", &["mplane=1"])?)
        })
        .only(Kernel::Stock)
        .slow();
    for parameter in ["mplane=0", "mplane=1"] {
        suite
            .test(&format!("all_formats::{parameter}"), move || {
                all_formats(parameter)
            })
            .only(Kernel::Stock)
            .slow();
    }
    suite.test("S4_media_device_removal", media::removal);
}

/// Opens a node of the test card, and returns it with the type of its queue.
fn open(card: &Module, name: &str) -> Result<(Device, BufType)> {
    let device = card.node(&format!("testcard-{name}"))?.open()?;
    let kind = device.buf_types()?[0];
    Ok((device, kind))
}

/// A running capture queue.
struct Receiver(Queue);

impl Receiver {
    fn start(device: &Device, kind: BufType) -> Result<Self> {
        let queue = Queue::new(device, kind, Memory::Mmap, BUFFERS)?;
        queue.enqueue_all()?;
        queue.stream_on()?;
        Ok(Self(queue))
    }

    fn next(&self) -> Result<Vec<u8>> {
        let buffer = self.0.next()?;
        assert!(!buffer.has(guest::uapi::V4L2_BUF_FLAG_ERROR));
        let data = self.0.payload(&buffer, 0)?;
        self.0.enqueue(buffer.index)?;
        Ok(data)
    }

    /// Returns a frame that the device has made after this call began.
    fn fresh(&self) -> Result<Vec<u8>> {
        for _ in self.0.indices() {
            self.next()?;
        }
        self.next()
    }

    /// Returns the first frame that is not all `blank`. It must have been sent before this call.
    fn signal(&self, blank: u8) -> Result<Vec<u8>> {
        for _ in 0..=self.0.indices().count() {
            let frame = self.next()?;
            if frame.iter().any(|&byte| byte != blank) {
                return Ok(frame);
            }
        }
        bail!("the frame did not arrive")
    }
}

/// A running output queue.
struct Sender(Queue);

impl Sender {
    fn start(device: &Device, kind: BufType) -> Result<Self> {
        let queue = Queue::new(device, kind, Memory::Mmap, BUFFERS)?;
        queue.stream_on()?;
        Ok(Self(queue))
    }

    /// Sends a frame, and waits until it has gone.
    fn send(&self, data: &[u8]) -> Result {
        self.0.send(0, data)?;
        assert!(!self.0.next()?.has(guest::uapi::V4L2_BUF_FLAG_ERROR));
        Ok(())
    }
}

/// Checks that whole and short frames pass unchanged, with `blank` wherever nothing was sent.
fn check_loop(sender: &Sender, receiver: &Receiver, blank: u8) -> Result {
    let length = sender.0.format().plane_sizes()[0] as usize;
    let mut rng = guest::Rng::new(crate::options::options().seed);
    assert_eq!(receiver.fresh()?, vec![blank; length]);
    for sent in [length, length / 2, length] {
        let mut frame = rng.bytes(sent);
        sender.send(&frame)?;
        frame.resize(length, blank);
        assert_eq!(receiver.signal(blank)?, frame);
    }
    Ok(())
}

/// `v4l2-compliance -f` on the video nodes that go with the overlays.
fn all_formats(parameter: &str) -> Result {
    let module = Module::load("rust_testcard", &[parameter])?;
    for name in ["testcard-preview", "testcard-osd", "testcard-screen"] {
        let run = Compliance::new(&module.node(name)?).arg("--stream-all-formats=4");
        println!("{name}: {} tests", run.run()?);
    }
    Ok(())
}
