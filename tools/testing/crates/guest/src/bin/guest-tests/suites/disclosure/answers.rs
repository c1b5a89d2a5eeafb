// SPDX-License-Identifier: GPL-2.0

//! Makes ioctls with every spare bit set, and looks at what comes back.

use crate::driver::Driver;
use guest::uapi::*;
use guest::{ensure, BufType, Context, Device, Errno, Format, Ioctl, Memory, Module, Node};
use guest::{Plain, Result};
use std::collections::BTreeMap;
use std::mem::{size_of, MaybeUninit};
use std::os::fd::{FromRawFd, OwnedFd};

/// The ioctls that were made, and whether each was ever answered. A refusal shows nothing.
type Answered = BTreeMap<&'static str, bool>;

/// Probes a node on one of its inputs or outputs.
struct Prober<'a> {
    device: &'a Device,
    answered: Answered,
}

/// A structure with every bit set.
fn ones<T: Plain>() -> T {
    let mut value = MaybeUninit::<T>::uninit();
    // SAFETY: All of `value` is written, and a `Plain` type is valid for any bits.
    unsafe {
        value.as_mut_ptr().write_bytes(0xff, 1);
        value.assume_init()
    }
}

impl Prober<'_> {
    /// The kernel's answer, or `None` if the node has no such ioctl or entry, or no signal.
    fn answer<T: Plain>(&mut self, ioctl: Ioctl<T>, argument: T) -> Result<Option<T>> {
        let answer = match self.device.ioctl(ioctl, argument) {
            Err(Errno::ENOTTY | Errno::EINVAL | Errno::ENODATA | Errno::ENOLINK) => None,
            other => Some(other.context(ioctl.name)?),
        };
        *self.answered.entry(ioctl.name).or_default() |= answer.is_some();
        Ok(answer)
    }

    /// Fails if the node has refused an ioctl that it promises, or that its connector does.
    fn kept_promises(&self, connector: u32) -> Result {
        let node = |flags| self.device.caps().map(|caps| caps & flags != 0);
        let sliced = V4L2_CAP_SLICED_VBI_CAPTURE | V4L2_CAP_SLICED_VBI_OUTPUT;
        let timings = "ENUM_DV_TIMINGS DV_TIMINGS_CAP G_DV_TIMINGS";
        // Inputs and outputs have the same flags.
        for (promised, names) in [
            (connector & V4L2_IN_CAP_DV_TIMINGS != 0, timings),
            (connector & V4L2_IN_CAP_STD != 0, "ENUMSTD"),
            (node(V4L2_CAP_TUNER)?, "G_TUNER G_FREQUENCY ENUM_FREQ_BANDS"),
            (
                node(V4L2_CAP_MODULATOR)?,
                "G_MODULATOR G_FREQUENCY ENUM_FREQ_BANDS",
            ),
            (node(sliced)?, "G_SLICED_VBI_CAP"),
            (
                node(V4L2_CAP_STREAMING)?,
                "G_FMT TRY_FMT REQBUFS CREATE_BUFS EXPBUF",
            ),
        ] {
            for name in names.split(' ').filter(|_| promised) {
                let answered = self.answered.get(&*format!("VIDIOC_{name}"));
                ensure!(answered == Some(&true), "{name} gave no answer to look at");
            }
        }
        Ok(())
    }
}

fn zero<T: Default + PartialEq + std::fmt::Debug>(what: &str, field: &[T]) -> Result {
    ensure!(
        field.iter().all(|v| *v == T::default()),
        "{what}: {field:x?}"
    );
    Ok(())
}

/// A string ends, and nothing follows its end.
fn clean_text(what: &str, field: &[u8]) -> Result {
    let end = field.iter().position(|&letter| letter == 0);
    zero(
        what,
        &field[end.context(format_args!("{what} has no end"))?..],
    )
}

/// Makes an ioctl with all bits set but the inputs, and checks `reserved` and the named strings.
/// Evaluates to the answer, if there is one.
macro_rules! probe {
    ($prober:expr, $ioctl:ident, $type:ident { $($input:tt)* } $(, $text:ident)*) => {{
        let answer = $prober.answer($ioctl, $type { $($input)* ..ones() })?;
        if let Some(answer) = answer {
            zero($ioctl.name, &{ answer.reserved })?;
            $(clean_text($ioctl.name, &answer.$text.map(|letter| letter as u8))?;)*
        }
        answer
    }};
}

pub fn are_clean(driver: &Driver) -> Result {
    let nodes = driver.focus()?;
    nodes
        .iter()
        .try_for_each(|node| examine(node, &mut Answered::new()).context(node))
}

/// A probe that is always refused would pass whatever the framework did.
pub fn every_probe_is_answered() -> Result {
    let mut all = Answered::new();
    for name in ["rust_testcard", "rust_mpeg2"] {
        let module = Module::load(name, &[])?;
        for node in module.nodes()? {
            examine(&node, &mut all).context(&node)?;
        }
    }
    all.retain(|_, answered| !*answered);
    ensure!(all.is_empty(), "no node has answered {:?}", all.keys());
    Ok(())
}

/// How to select each input or output, and its capabilities.
fn connectors(device: &Device) -> Result<Vec<(Ioctl<u32>, u32, u32)>> {
    let inputs = device.enumerate(VIDIOC_ENUMINPUT, |index| v4l2_input { index, ..ones() })?;
    let outputs = device.enumerate(VIDIOC_ENUMOUTPUT, |index| v4l2_output { index, ..ones() })?;
    let inputs = inputs
        .iter()
        .map(|i| (VIDIOC_S_INPUT, i.index, i.capabilities));
    let outputs = outputs
        .iter()
        .map(|o| (VIDIOC_S_OUTPUT, o.index, o.capabilities));
    Ok(inputs.chain(outputs).collect())
}

/// Runs all probes on each of a node's connectors, or once if it has none.
fn examine(node: &Node, all: &mut Answered) -> Result {
    let device = &node.open()?;
    let mut on_connector = |index, capabilities| -> Result {
        let answered = Answered::new();
        let prober = &mut Prober { device, answered };
        whole_node(prober, index)?;
        timings(prober)?;
        for kind in device.buf_types()? {
            formats(prober, kind)?;
        }
        for kind in device.stream_types()? {
            buffers(prober, kind)?;
        }
        for (name, answered) in &prober.answered {
            *all.entry(name).or_default() |= answered;
        }
        prober.kept_promises(capabilities)
    };
    let connectors = connectors(device)?;
    if connectors.is_empty() {
        return on_connector(0, 0);
    }
    for (select, index, capabilities) in connectors {
        device.ioctl(select, index).context(select.name)?;
        on_connector(index, capabilities).context(format_args!("connector {index}"))?;
    }
    Ok(())
}

#[rustfmt::skip]
fn timings(prober: &mut Prober) -> Result {
    let clean = |what: &str, timings: v4l2_dv_timings| {
        // SAFETY: The kernel wrote the whole union, whose members are plain numbers.
        let (bt, words) = unsafe { (timings.__bindgen_anon_1.bt, timings.__bindgen_anon_1.reserved) };
        zero(what, &bt.reserved)?;
        zero(what, &words[size_of::<v4l2_bt_timings>() / 4..])
    };
    for index in 0..4 {
        let entry = probe!(prober, VIDIOC_ENUM_DV_TIMINGS, v4l2_enum_dv_timings { index, pad: 0, });
        entry.map_or(Ok(()), |entry| clean("a preset", entry.timings))?;
    }
    for ioctl in [VIDIOC_G_DV_TIMINGS, VIDIOC_QUERY_DV_TIMINGS] {
        prober.answer(ioctl, ones())?.map_or(Ok(()), |timings| clean(ioctl.name, timings))?;
    }
    if let Some(range) = probe!(prober, VIDIOC_DV_TIMINGS_CAP, v4l2_dv_timings_cap { pad: 0, }) {
        // SAFETY: As above.
        let (bt, words) = unsafe { (range.__bindgen_anon_1.bt, range.__bindgen_anon_1.raw_data) };
        zero("the range of timings", &{ bt.reserved })?;
        zero("the range of timings", &words[size_of::<v4l2_bt_timings_cap>() / 4..])?;
    }
    Ok(())
}

#[rustfmt::skip]
fn whole_node(prober: &mut Prober, connector: u32) -> Result {
    // The core fills `bus_info` in first, and a driver may write a shorter text over it.
    probe!(prober, VIDIOC_QUERYCAP, v4l2_capability {}, driver, card)
        .context("QUERYCAP failed")?;
    probe!(prober, VIDIOC_ENUMINPUT, v4l2_input { index: connector, }, name);
    probe!(prober, VIDIOC_ENUMOUTPUT, v4l2_output { index: connector, }, name);
    for index in 0..4 {
        probe!(prober, VIDIOC_ENUMSTD, v4l2_standard { index, }, name);
        probe!(prober, VIDIOC_G_TUNER, v4l2_tuner { index, }, name);
        probe!(prober, VIDIOC_G_MODULATOR, v4l2_modulator { index, }, name);
        probe!(prober, VIDIOC_G_FREQUENCY, v4l2_frequency { tuner: index, });
        for type_ in V4L2_TUNER_RADIO..=V4L2_TUNER_RF {
            probe!(prober, VIDIOC_ENUM_FREQ_BANDS, v4l2_frequency_band { tuner: 0, type_, index, });
        }
    }
    probe!(prober, VIDIOC_G_ENC_INDEX, v4l2_enc_idx {});
    for v4l2_query_ext_ctrl { id, .. } in prober.device.controls()? {
        probe!(prober, VIDIOC_QUERY_EXT_CTRL, v4l2_query_ext_ctrl { id, }, name)
            .context("QUERY_EXT_CTRL failed")?;
    }
    Ok(())
}

#[rustfmt::skip]
fn formats(prober: &mut Prober, kind: BufType) -> Result {
    let type_ = kind.0;
    for v4l2_fmtdesc { index, pixelformat: pixel_format, .. } in prober.device.formats(kind)? {
        probe!(prober, VIDIOC_ENUM_FMT, v4l2_fmtdesc { index, type_, mbus_code: 0, }, description)
            .context("ENUM_FMT failed")?;
        let index = 0;
        let size = probe!(prober, VIDIOC_ENUM_FRAMESIZES, v4l2_frmsizeenum { index, pixel_format, });
        if let Some([(width, height), _]) = size.map(|size| size.bounds()) {
            probe!(prober, VIDIOC_ENUM_FRAMEINTERVALS, v4l2_frmivalenum {
                index, pixel_format, width, height,
            });
        }
    }
    for target in [V4L2_SEL_TGT_CROP, V4L2_SEL_TGT_COMPOSE] {
        probe!(prober, VIDIOC_G_SELECTION, v4l2_selection { type_, target, });
    }
    probe!(prober, VIDIOC_G_SLICED_VBI_CAP, v4l2_sliced_vbi_cap { type_, });
    for ioctl in [VIDIOC_G_PARM, VIDIOC_S_PARM] {
        if let Some(parameters) = prober.answer(ioctl, v4l2_streamparm { type_, ..ones() })? {
            zero(ioctl.name, &parameters.get().reserved)?;
        }
    }
    for ioctl in [VIDIOC_G_FMT, VIDIOC_TRY_FMT] {
        if let Some(format) = prober.answer(ioctl, v4l2_format { type_, ..ones() })? {
            clean_format(&Format(format)).context(ioctl.name)?;
        }
    }
    Ok(())
}

fn clean_format(format: &Format) -> Result {
    let used = match format.kind() {
        BufType::CAPTURE_MPLANE | BufType::OUTPUT_MPLANE => {
            let pix = format.pix_mp();
            for plane in &pix.plane_fmt[..pix.num_planes.into()] {
                zero("plane", &{ plane.reserved })?;
            }
            zero("pix_mp", &pix.reserved)?;
            size_of::<v4l2_pix_format_mplane>()
        }
        BufType::VBI_CAPTURE | BufType::VBI_OUTPUT => {
            zero("vbi", &format.vbi().reserved)?;
            size_of::<v4l2_vbi_format>()
        }
        BufType::SLICED_VBI_CAPTURE | BufType::SLICED_VBI_OUTPUT => {
            zero("sliced", &format.sliced().reserved)?;
            size_of::<v4l2_sliced_vbi_format>()
        }
        BufType::SDR_CAPTURE | BufType::SDR_OUTPUT => {
            zero("sdr", &format.sdr().reserved)?;
            size_of::<v4l2_sdr_format>()
        }
        BufType::META_CAPTURE | BufType::META_OUTPUT => size_of::<v4l2_meta_format>(),
        _ => size_of::<v4l2_pix_format>(),
    };
    // SAFETY: The kernel wrote the whole union.
    zero("the rest of the union", unsafe {
        &format.0.fmt.raw_data[used..]
    })
}

#[rustfmt::skip]
fn buffers(prober: &mut Prober, kind: BufType) -> Result {
    let (device, type_, memory) = (prober.device, kind.0, V4L2_MEMORY_MMAP);
    let format = device.make_cheap(kind)?.0;
    probe!(prober, VIDIOC_REQBUFS, v4l2_requestbuffers { count: 1, type_, memory, flags: 0, })
        .context("REQBUFS failed")?;
    probe!(prober, VIDIOC_CREATE_BUFS, v4l2_create_buffers { count: 1, memory, format, flags: 0, });
    let exported = probe!(prober, VIDIOC_EXPBUF, v4l2_exportbuffer {
        type_, index: 0, plane: 0, flags: 0,
    });
    // SAFETY: The ioctl made this descriptor for us.
    drop(exported.map(|exported| unsafe { OwnedFd::from_raw_fd(exported.fd) }));

    let blank = v4l2_plane { reserved: [!0; 11], ..Default::default() };
    let mut planes = [blank; VIDEO_MAX_PLANES as usize];
    let mut buffer = v4l2_buffer { type_, reserved2: !0, ..Default::default() };
    (buffer.length, buffer.m.planes) = (VIDEO_MAX_PLANES, planes.as_mut_ptr());
    // SAFETY: `buffer` names `planes` and nothing else.
    unsafe { VIDIOC_QUERYBUF.call_raw(device, &mut buffer) }?;
    zero("QUERYBUF", &[buffer.reserved2])?;
    if kind.is_mplane() {
        for plane in &planes[..buffer.length as usize] {
            zero("QUERYBUF plane", &plane.reserved)?;
        }
    }
    device.request_buffers(kind, Memory::Mmap, 0, 0)?;
    Ok(())
}
