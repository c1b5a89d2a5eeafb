// SPDX-License-Identifier: GPL-2.0

//! What `test_pci` does with a PCI device's interrupt, and with data for contiguous buffers.

use crate::suite::Suite;
use guest::system::Setting;
use guest::uapi::*;
use guest::{kernel, BufType, Memory, Module, Queue, Removal, Result};

pub fn declare(suite: &mut Suite) {
    suite.test("s4_second_interrupt_is_refused", second_interrupt);
    suite.test("s4_interrupts_end_before_any_resource", late_interrupt);
    suite.test("contiguous_buffers_keep_their_data", buffer_data);
}

fn second_interrupt() -> Result {
    // The second round shows that the refusal ends with the unbind.
    for _ in 0..2 {
        let module = Module::load("test_pci", &[])?;
        let errno = module.node("pci-cap")?.open()?.control("Second Request")?;
        assert_eq!(errno, libc::EBUSY.into());
        kernel::interrupts("test_pci_first")?;
        assert!(kernel::interrupts("test_pci_second").is_err());
        module.unload()?;
        assert!(kernel::interrupts("test_pci_first").is_err());
    }
    Ok(())
}

fn late_interrupt() -> Result {
    for has_msi in [true, false] {
        let _pin = (!has_msi).then(Setting::edu_without_msi).transpose()?;
        let module = Module::load("test_pci", &[])?;
        let parent = module.node("pci-cap")?.parent()?;
        parent.remove(Removal::Unbind)?;
        parent.restore(Removal::Unbind)?;
        // Each probe has raised one interrupt, and the unbind one more.
        let device = module.node("pci-cap")?.open()?;
        assert_eq!(device.control("Interrupts")?, 2, "MSI: {has_msi}");
        assert_eq!(device.control("Late Interrupts")?, 0, "MSI: {has_msi}");
    }
    Ok(())
}

fn buffer_data() -> Result {
    let module = Module::load("test_pci", &[])?;
    let device = module.node("pci-cap")?.open()?;
    let queue = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 3)?;
    queue.stream_on()?;
    for index in [2, 0, 1, 2] {
        queue.enqueue(index)?;
        let buffer = queue.next()?;
        assert!(!buffer.has(V4L2_BUF_FLAG_ERROR), "{buffer:?}");
    }
    Ok(())
}
