// SPDX-License-Identifier: GPL-2.0

//! The tables of operations through which the V4L2 core and bridges call a sub-device.
//!
//! The core calls each function as that operation of a `Context<T>` that has been set up, with valid
//! arguments of its own, and with any state among them locked. That is the safety requirement of them all.

use crate::{
    bindings,
    bridge::{
        devnode::{
            self,
            Gate, //
        },
        peer::Peer,
        validate, //
    },
    event::Audience,
    feature::{
        dv,
        standard,
        status::StatusLog, //
    },
    media::{
        link,
        Function, //
    },
    role::subdev::{
        context::{
            Context,
            Entered, //
        },
        driver::Subdev,
        state::{
            PadStream,
            Route,
            State, //
        }, //
    },
    sys::{
        raw_mutex::RawMutex,
        registry::Resource, //
    }, //
};
use core::ptr;
use kernel::{
    error::{
        from_result,
        to_result, //
    },
    prelude::*, //
};

type Raw = *mut bindings::v4l2_subdev;
type RawState = *mut bindings::v4l2_subdev_state;

/// Defines operations whose `$body` gives a `Result`, and has the context as `$this`.
macro_rules! operations {
    ($(fn $name:ident($this:ident $(, $argument:ident: $type:ty)*) $body:block)+) => {
        $(
            /// # Safety
            ///
            /// See the module.
            unsafe extern "C" fn $name(raw: Raw $(, $argument: $type)*) -> c_int {
                // SAFETY: By the safety requirements.
                from_result(|| unsafe {
                    let $this = Self::of(raw);
                    let result: Result = $body;
                    result.map(|()| 0)
                })
            }
        )+
    };
}

/// Defines operations that pass their state and their argument to the method of that name.
macro_rules! pad_operations {
    ($($name:ident: $type:ident,)+) => {
        operations! {
            $(fn $name(this, state: RawState, argument: *mut bindings::$type) {
                let (mut entered, mut state) = this.enter_with(state)?;
                entered.$name(&mut state, &mut *argument)
            })+
        }
    };
}

impl<T: Subdev> Context<T> {
    const OPS: &'static bindings::v4l2_subdev_ops = &bindings::v4l2_subdev_ops {
        core: Self::CORE_OPS,
        video: Self::VIDEO_OPS,
        pad: Self::PAD_OPS,
        // SAFETY: All fields are raw pointers.
        ..unsafe { core::mem::zeroed() }
    };

    const CORE_OPS: &'static bindings::v4l2_subdev_core_ops = &bindings::v4l2_subdev_core_ops {
        log_status: Some(Self::log_status),
        subscribe_event: Some(Self::subscribe_event),
        // SAFETY: All fields are optional function pointers.
        ..unsafe { core::mem::zeroed() }
    };

    const VIDEO_OPS: &'static bindings::v4l2_subdev_video_ops = &{
        // SAFETY: All fields are optional function pointers.
        let mut ops: bindings::v4l2_subdev_video_ops = unsafe { core::mem::zeroed() };
        ops.s_stream = Some(Self::s_stream);
        if T::EXTENSIONS.standards.is_some() {
            ops.g_std = Some(Self::g_std);
            ops.s_std = Some(Self::s_std);
            ops.querystd = Some(Self::querystd);
            ops.g_tvnorms = Some(Self::g_tvnorms);
        }
        ops
    };

    const PAD_OPS: &'static bindings::v4l2_subdev_pad_ops = &{
        let mut ops = bindings::v4l2_subdev_pad_ops {
            enum_mbus_code: Some(Self::list_codes),
            enum_frame_size: Some(Self::list_sizes),
            enum_frame_interval: Some(Self::list_intervals),
            get_fmt: Some(Self::get_format),
            set_fmt: Some(Self::set_format),
            get_selection: Some(Self::get_selection),
            set_selection: Some(Self::set_selection),
            get_frame_interval: Some(Self::get_interval),
            set_frame_interval: Some(Self::set_interval),
            get_frame_desc: Some(Self::get_frame_desc),
            get_mbus_config: Some(Self::get_mbus_config),
            set_routing: Some(bindings::cfi::with_whence(Self::set_routing)),
            enable_streams: Some(Self::enable_streams),
            disable_streams: Some(Self::disable_streams),
            // SAFETY: All fields are optional function pointers.
            ..unsafe { core::mem::zeroed() }
        };
        if T::EXTENSIONS.dv_timings.is_some() {
            ops.g_dv_timings = Some(Self::g_dv_timings);
            ops.s_dv_timings = Some(Self::s_dv_timings);
            ops.get_edid = Some(Self::get_edid);
            ops.set_edid = Some(Self::set_edid);
            ops.query_dv_timings = Some(Self::query_dv_timings);
            ops.enum_dv_timings = Some(Self::enum_dv_timings);
            ops.dv_timings_cap = Some(Self::dv_timings_cap);
        }
        ops
    };

    /// A lens has controls and nothing else.
    const PADLESS_OPS: &'static bindings::v4l2_subdev_ops = &bindings::v4l2_subdev_ops {
        video: ptr::null(),
        pad: ptr::null(),
        ..*Self::OPS
    };

    const ENTITY_OPS: &'static bindings::media_entity_operations =
        &bindings::media_entity_operations {
            link_setup: Some(Self::link_setup),
            link_validate: Some(Self::link_validate),
            has_pad_interdep: Some(Self::has_pad_interdep),
            get_fwnode_pad: Some(Self::get_fwnode_pad),
        };

    /// Makes the sub-device ready to be registered, and gives the driver its first settings.
    ///
    /// # Safety
    ///
    /// Must be called once. [`Resource::shut_down`] must follow, also a failure, before the device is
    /// unbound or the driver's module goes.
    pub(crate) unsafe fn set_up(&self) -> Result {
        let raw = self.as_raw();
        let has_pads = !self.enter()?.inner.driver.pads().is_empty();
        // SAFETY: By the safety requirements nothing else uses the sub-device, and `shut_down` detaches
        // the controls and frees the state. The context is pinned, with all that it points to.
        unsafe {
            bindings::v4l2_subdev_init(
                raw,
                if has_pads {
                    Self::OPS
                } else {
                    Self::PADLESS_OPS
                },
            );
            self.internal_ops
                .get()
                .write(bindings::v4l2_subdev_internal_ops {
                    init_state: Some(Self::init_state),
                    registered: Some(Self::registered),
                    unregistered: Some(Self::unregistered),
                    open: Some(Self::open),
                    close: Some(Self::close),
                    release: None,
                });
            ((*raw).internal_ops, (*raw).entity.ops) = (self.internal_ops.get(), Self::ENTITY_OPS);
            self.describe()?;
            self.controls.attach(self)?;
            self.enter()?.activate()?;
            let name = c"v4l2::subdev::State".as_char_ptr();
            to_result(bindings::__v4l2_subdev_init_finalize(
                raw,
                name,
                self.class.as_ptr(),
            ))
        }
    }

    /// Borrows the driver, with a state that is up to date.
    ///
    /// # Safety
    ///
    /// `state` must be null or one of this sub-device, and locked for as long as the result is used.
    unsafe fn enter_with(&self, state: RawState) -> Result<(Entered<'_, T>, State)> {
        if state.is_null() {
            return Err(EINVAL);
        }
        // SAFETY: By the safety requirements.
        let (mut entered, mut state) = (self.enter()?, unsafe { State::new(state) });
        entered.refresh(&mut state)?;
        Ok((entered, state))
    }

    /// Runs `f` with the active state locked. The sub-device must have been set up.
    pub(super) fn with_active<R>(
        &self,
        f: impl FnOnce(&mut Entered<'_, T>, &mut State) -> Result<R>,
    ) -> Result<R> {
        // SAFETY: The state exists from `set_up` until the sub-device can no longer be called.
        unsafe {
            let raw = (*self.as_raw()).active_state;
            let _guard = RawMutex::from_raw((*raw).lock).lock();
            f(&mut self.enter()?, &mut State::new(raw))
        }
    }

    pad_operations! {
        list_codes: v4l2_subdev_mbus_code_enum,
        list_sizes: v4l2_subdev_frame_size_enum,
        list_intervals: v4l2_subdev_frame_interval_enum,
        get_format: v4l2_subdev_format,
        set_format: v4l2_subdev_format,
        get_selection: v4l2_subdev_selection,
        set_selection: v4l2_subdev_selection,
        get_interval: v4l2_subdev_frame_interval,
        set_interval: v4l2_subdev_frame_interval,
    }

    operations! {
        fn init_state(this, state: RawState) {
            this.enter()?.init_state(&mut State::new(state))
        }

        fn set_routing(
            this,
            state: RawState,
            _which: bindings::cfi::v4l2_subdev_format_whence,
            table: *mut bindings::v4l2_subdev_krouting
        ) {
            let (mut entered, mut state) = this.enter_with(state)?;
            match state.is_routed() {
                true => entered.set_routes(&mut state, Route::active(table)),
                false => Err(ENOIOCTLCMD),
            }
        }

        fn enable_streams(this, state: RawState, pad: u32, mask: u64) {
            this.enter()?.enable(&mut State::new(state), pad, mask)
        }

        fn disable_streams(this, state: RawState, pad: u32, mask: u64) {
            this.enter().map(|mut entered| entered.disable(&State::new(state), pad, mask))
        }

        // The core's helper follows a null pointer under a bridge that has no media device.
        fn s_stream(this, enable: c_int) {
            this.with_active(|entered, state| {
                let mut sources = state.streams()?;
                sources.retain(|at| state.is_sink(at.pad) == Some(false));
                let pad = sources.first().ok_or(ENOIOCTLCMD)?.pad;
                let mask = sources.iter().filter(|at| at.pad == pad).fold(0, |mask, at| mask | (1 << at.stream));
                match enable {
                    0 => entered.disable(state, pad, mask),
                    _ => entered.enable(state, pad, mask)?,
                }
                Ok(())
            })
        }

        fn get_mbus_config(this, pad: c_uint, config: *mut bindings::v4l2_mbus_config) {
            this.enter()?.inner.driver.bus(pad).ok_or(ENOIOCTLCMD).map(|bus| bus.write(&mut *config))
        }

        fn get_frame_desc(this, pad: c_uint, desc: *mut bindings::v4l2_mbus_frame_desc) {
            this.with_active(|entered, state| {
                entered.refresh(state)?;
                entered.describe_frame(state, pad, &mut *desc)
            })
        }

        fn g_std(this, answer: *mut bindings::v4l2_std_id) {
            standard::get(&mut this.enter()?, &mut *answer)
        }

        fn s_std(this, wanted: bindings::v4l2_std_id) {
            standard::set(&mut this.enter()?, wanted)
        }

        fn querystd(this, answer: *mut bindings::v4l2_std_id) {
            let mut entered = this.enter()?;
            *answer = entered.all_standards()?.0;
            standard::query(&mut entered, &mut *answer)
        }

        fn g_tvnorms(this, answer: *mut bindings::v4l2_std_id) {
            this.enter()?.all_standards().map(|all| *answer = all.0)
        }

        fn g_dv_timings(this, _pad: c_uint, timings: *mut bindings::v4l2_dv_timings) {
            dv::ioctls::get(&mut this.enter()?, &mut *timings)
        }

        fn s_dv_timings(this, _pad: c_uint, timings: *mut bindings::v4l2_dv_timings) {
            dv::ioctls::set(&mut this.enter()?, &mut *timings)
        }

        fn query_dv_timings(this, _pad: c_uint, timings: *mut bindings::v4l2_dv_timings) {
            dv::ioctls::query(&mut this.enter()?, &mut *timings)
        }

        // Unlike that of a video node, the core clears nothing in these two.
        fn enum_dv_timings(this, answer: *mut bindings::v4l2_enum_dv_timings) {
            (*answer).reserved = [0; 2];
            dv::ioctls::enumerate(&mut this.enter()?, &mut *answer)
        }

        fn dv_timings_cap(this, answer: *mut bindings::v4l2_dv_timings_cap) {
            let pad = (*answer).pad;
            dv::ioctls::capabilities(&mut this.enter()?, &mut *answer).map(|()| (*answer).pad = pad)
        }

        fn get_edid(this, edid: *mut bindings::v4l2_edid) {
            dv::ioctls::get_edid(&mut this.enter()?, &mut *edid)
        }

        fn set_edid(this, edid: *mut bindings::v4l2_edid) {
            match T::FUNCTION {
                Function::DvEncoder => Err(ENOIOCTLCMD),
                _ => dv::ioctls::set_edid(&mut this.enter()?, &mut *edid),
            }
        }

        fn log_status(this) {
            bindings::v4l2_ctrl_subdev_log_status(this.as_raw());
            if let Some(view) = T::EXTENSIONS.log_status {
                view(&mut this.enter()?.inner.driver).log_status(&StatusLog(this.settings.name.as_c_str()));
            }
            Ok(())
        }

        fn subscribe_event(this, file: *mut bindings::v4l2_fh, request: *mut bindings::v4l2_event_subscription) {
            match (*this.as_raw()).flags & bindings::V4L2_SUBDEV_FL_HAS_EVENTS {
                0 => Err(ENOIOCTLCMD),
                _ => this.events.offered().subscribe(file, &*request),
            }
        }

        // `unregistered` takes back both pointers.
        fn registered(this) {
            let raw = this.as_raw();
            this.events.aim(Audience::Subdev(raw, ptr::null_mut()));
            if !(*raw).entity.graph_obj.mdev.is_null() {
                this.anchor.cast(raw.cast());
            }
            Ok(())
        }

        // The driver lock keeps two adoptions apart. A Rust bridge has given the node its gate.
        fn open(this, file: *mut bindings::v4l2_subdev_fh) {
            let (raw, node, entered) = (this.as_raw(), (*file).vfh.vdev, this.enter()?);
            if entered.inner.files == 0 {
                entered.inner.driver.opened()?;
            }
            this.events.aim(Audience::Subdev(raw, node));
            let is_under_c = ptr::eq((*raw).internal_ops, this.internal_ops.get());
            let result = if is_under_c { Gate::adopt(node) } else { Ok(()) };
            match (result, entered.inner.files) {
                (Ok(()), _) => entered.inner.files += 1,
                (Err(_), 0) => entered.inner.driver.closed(),
                (Err(_), _) => {}
            }
            result
        }

        fn close(this, _file: *mut bindings::v4l2_subdev_fh) {
            let entered = this.enter()?;
            entered.inner.files = entered.inner.files.saturating_sub(1);
            if entered.inner.files == 0 {
                entered.inner.driver.closed();
            }
            Ok(())
        }
    }

    /// Stops what the bridge has left running, so that the next one finds the sub-device as new.
    ///
    /// # Safety
    ///
    /// See the module.
    unsafe extern "C" fn unregistered(raw: Raw) {
        // SAFETY: By the safety requirements. `open` has given the node a gate, if it has a file. The
        // lock of the state protects the two fields.
        unsafe {
            let this = Self::of(raw);
            devnode::detach(raw, || this.events.aim(Audience::Nobody));
            // The sub-device has not been shut down, so only the routes can fail, for lack of memory.
            let _ = this.with_active(|entered, state| {
                let had_streams = !entered.inner.streams.is_empty();
                while let Some(&(PadStream { pad, .. }, _)) = entered.inner.streams.last() {
                    entered.disable(state, pad, u64::MAX);
                }
                ((*raw).enabled_pads, (*raw).s_stream_enabled) = (0, false);
                // Only new routes make the core forget which of their streams were on.
                match had_streams && state.is_routed() {
                    true => entered.init_state(state),
                    false => Ok(()),
                }
            });
            this.anchor.weigh();
        }
    }

    /// # Safety
    ///
    /// See the module.
    unsafe extern "C" fn link_setup(
        entity: *mut bindings::media_entity,
        pad: *const bindings::media_pad,
        remote: *const bindings::media_pad,
        flags: u32,
    ) -> c_int {
        // SAFETY: By the safety requirements. The entity begins the sub-device.
        from_result(|| unsafe {
            link::ensure_single(pad, remote, flags)?;
            let is_enabled = flags & bindings::MEDIA_LNK_FL_ENABLED != 0;
            let entered = Self::of(entity.cast()).enter()?;
            entered
                .inner
                .driver
                .switch_link((*pad).index.into(), is_enabled)
                .map(|()| 0)
        })
    }

    /// Unlike the core, this locks one state at a time, since a driver may call its source.
    ///
    /// # Safety
    ///
    /// See the module.
    unsafe extern "C" fn link_validate(link: *mut bindings::media_link) -> c_int {
        // SAFETY: By the safety requirements. The `graph_mutex` keeps both entities registered.
        from_result(|| unsafe {
            let (source, sink) = (
                (*link).__bindgen_anon_1.source,
                (*link).__bindgen_anon_2.sink,
            );
            // An output node checks its own link.
            let (Ok(source), sink) = (Peer::at(source), Peer::at(sink)?) else {
                return Ok(0);
            };
            for at in Self::of(sink.subdev).with_active(|_, state| state.streams())? {
                if at.pad == sink.pad {
                    let format = sink.format(at.stream)?;
                    validate::compare(
                        &source,
                        at.stream,
                        (sink.name(), at.pad),
                        &format,
                        &[format.code],
                    )?;
                }
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the module.
    unsafe extern "C" fn has_pad_interdep(
        entity: *mut bindings::media_entity,
        one: c_uint,
        other: c_uint,
    ) -> bool {
        // SAFETY: By the safety requirements. The entity begins the sub-device.
        unsafe {
            (*entity.cast::<bindings::v4l2_subdev>()).flags & bindings::V4L2_SUBDEV_FL_STREAMS == 0
                || bindings::v4l2_subdev_has_pad_interdep(entity, one, other)
        }
    }

    /// The number of a port is that of its pad. A lone source pad serves every port.
    ///
    /// # Safety
    ///
    /// See the module.
    unsafe extern "C" fn get_fwnode_pad(
        entity: *mut bindings::media_entity,
        endpoint: *mut bindings::fwnode_endpoint,
    ) -> c_int {
        // SAFETY: By the safety requirements.
        unsafe {
            match (*entity).num_pads {
                1 => 0,
                _ => (*endpoint).port as c_int,
            }
        }
    }
}

impl<T: Subdev> Resource for Context<T> {
    /// The sub-device must not be registered with v4l2-async.
    fn shut_down(&self) {
        // SAFETY: Both calls take a sub-device that is zeroed, or not registered. Afterwards no file and
        // no bridge can reach it, and the driver lock is held while the driver is taken.
        let inner = unsafe {
            bindings::v4l2_device_unregister_subdev(self.as_raw());
            self.controls.detach();
            bindings::v4l2_subdev_cleanup(self.as_raw());
            let _guard = self.controls.lock_driver();
            (*self.inner.get()).take()
        };
        drop(inner);
    }
}
