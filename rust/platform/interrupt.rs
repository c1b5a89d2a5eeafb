// SPDX-License-Identifier: GPL-2.0

//! Interrupts.
//!
//! C header: `include/linux/interrupt.h`.

use crate::series::irq_return;
use core::ptr::{
    self,
    NonNull, //
};
use kernel::{
    bindings,
    device::Core,
    devres,
    error::to_result,
    irq::{
        IrqReturn,
        ThreadedIrqReturn, //
    },
    platform::Device,
    prelude::*, //
};

/// An interrupt of a device that is being probed, before it has a handler.
///
/// The handler is called from the request until the unbind. The calls end after the driver's data
/// has been dropped, so streams stop with the interrupt working, and before any resource that was
/// there at the request is released. The firmware says what triggers the interrupt.
#[must_use = "an interrupt does nothing until it is requested"]
pub struct Interrupt<'a, 'core> {
    device: &'a Device<Core<'core>>,
    number: c_uint,
    flags: c_uint,
}

fn raw_device(device: &Device<Core<'_>>) -> *mut bindings::platform_device {
    ptr::from_ref(device).cast_mut().cast()
}

impl<'a, 'core> Interrupt<'a, 'core> {
    fn new(device: &'a Device<Core<'core>>, number: c_int) -> Result<Self> {
        to_result(number).map(|()| Self {
            device,
            number: number as c_uint,
            flags: 0,
        })
    }

    /// Finds the device's interrupt number `index`.
    #[doc(alias = "platform_get_irq")]
    pub fn by_index(device: &'a Device<Core<'core>>, index: u32) -> Result<Self> {
        // SAFETY: The device is valid.
        let number = unsafe { bindings::platform_get_irq(raw_device(device), index) };
        Self::new(device, number)
    }

    /// Finds the interrupt called `name` in `interrupt-names`.
    #[doc(alias = "platform_get_irq_byname")]
    pub fn by_name(device: &'a Device<Core<'core>>, name: &CStr) -> Result<Self> {
        let (raw, name) = (raw_device(device), name.as_char_ptr());
        // SAFETY: The device is valid, and the name is a C string.
        let number = unsafe { bindings::platform_get_irq_byname(raw, name) };
        Self::new(device, number)
    }

    /// Lets other devices use the line. The handler is then also called while its own is off.
    #[doc(alias = "IRQF_SHARED")]
    pub fn shared(mut self) -> Self {
        self.flags |= bindings::IRQF_SHARED;
        self
    }

    /// Keeps the line masked until the threaded handler has returned.
    #[doc(alias = "IRQF_ONESHOT")]
    pub fn one_shot(mut self) -> Self {
        self.flags |= bindings::IRQF_ONESHOT;
        self
    }

    /// Calls `handler` for each interrupt, in hard interrupt context.
    #[doc(alias = "devm_request_irq")]
    pub fn request<F>(mut self, name: &'static CStr, handler: F) -> Result
    where
        F: Fn() -> IrqReturn + Send + Sync + 'static,
    {
        // The kernel warns of this flag where there is no thread.
        self.flags &= !bindings::IRQF_ONESHOT;
        let hard = move || handler() as c_uint;
        self.install(name, hard, None::<fn() -> c_uint>)
    }

    /// Calls `hard` in hard interrupt context, and `thread`, which may sleep, if that asks for it.
    #[doc(alias = "devm_request_threaded_irq")]
    pub fn request_threaded<H, T>(self, name: &'static CStr, hard: H, thread: T) -> Result
    where
        H: Fn() -> ThreadedIrqReturn + Send + Sync + 'static,
        T: Fn() -> IrqReturn + Send + Sync + 'static,
    {
        self.install(
            name,
            move || hard() as c_uint,
            Some(move || thread() as c_uint),
        )
    }

    fn install<H: Handler, T: Handler>(
        self,
        name: &'static CStr,
        hard: H,
        thread: Option<T>,
    ) -> Result {
        let call_thread: bindings::irq_handler_t = match thread {
            Some(_) => Some(Action::<H, T>::thread),
            None => None,
        };
        let number = self.number;
        let action = Action {
            number,
            hard,
            thread,
        };
        let action = KBox::into_raw(KBox::new(action, GFP_KERNEL)?);
        // SAFETY: The callbacks take this action, whose address is unique because it has a size.
        // The name is static. `Request` frees the interrupt before the action.
        let status = to_result(unsafe {
            bindings::request_threaded_irq(
                number,
                Some(Action::<H, T>::hard),
                call_thread,
                self.flags as c_ulong,
                name.as_char_ptr(),
                action.cast(),
            )
        });
        if status.is_err() {
            // SAFETY: The pointer is the box from above, and nothing else has it.
            drop(unsafe { KBox::from_raw(action) });
            return status;
        }
        // INVARIANT: The request has succeeded.
        let request = Request(NonNull::new(action).ok_or(EINVAL)?);
        devres::register(self.device.as_ref(), request, GFP_KERNEL)
    }
}

trait Handler: Fn() -> c_uint + Send + Sync + 'static {}

impl<F: Fn() -> c_uint + Send + Sync + 'static> Handler for F {}

struct Action<H, T> {
    number: c_uint,
    hard: H,
    thread: Option<T>,
}

impl<H: Handler, T: Handler> Action<H, T> {
    /// # Safety
    ///
    /// `action` must be a valid `Self`.
    unsafe extern "C" fn hard(_number: c_int, action: *mut c_void) -> bindings::irqreturn_t {
        // SAFETY: By the safety requirements.
        irq_return((unsafe { &*action.cast::<Self>() }.hard)())
    }

    /// # Safety
    ///
    /// `action` must be a valid `Self`.
    unsafe extern "C" fn thread(_number: c_int, action: *mut c_void) -> bindings::irqreturn_t {
        // SAFETY: By the safety requirements.
        let thread = unsafe { &*action.cast::<Self>() }.thread.as_ref();
        irq_return(thread.map_or(IrqReturn::None as c_uint, |thread| thread()))
    }
}

/// # Invariants
///
/// This owns the box behind the pointer, for which the interrupt has been requested.
struct Request<H, T>(NonNull<Action<H, T>>);

// SAFETY: An interrupt can be freed on any thread, and its handlers can be dropped there.
unsafe impl<H: Send, T: Send> Send for Request<H, T> {}

impl<H, T> Drop for Request<H, T> {
    fn drop(&mut self) {
        let action = self.0.as_ptr();
        // SAFETY: By the type invariants. The call waits for both handlers.
        unsafe { bindings::free_irq((*action).number, action.cast()) };
        // SAFETY: By the type invariants, and nothing uses the action any more.
        drop(unsafe { KBox::from_raw(action) });
    }
}
