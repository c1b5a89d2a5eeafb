// SPDX-License-Identifier: GPL-2.0

//! The log lines for the mistakes of a driver that its types cannot rule out.
//!
//! Each line reads `<node>: driver mistake: <cause>. <remedy>.`, and `make check` looks for it.

use crate::values::name::Name;
use kernel::{
    fmt,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};

/// Logs a mistake with a [`Reporter`]. The other arguments are those of `fmt!`.
macro_rules! mistake {
    ($reporter:expr, $($text:tt)+) => {
        $reporter.report(kernel::prelude::fmt!($($text)+))
    };
}

/// Like [`mistake!`], and then gives `EINVAL`.
macro_rules! invalid {
    ($reporter:expr, $($text:tt)+) => {{
        $reporter.report(kernel::prelude::fmt!($($text)+));
        kernel::error::code::EINVAL
    }};
}

pub(crate) use {
    invalid,
    mistake, //
};

struct Record {
    name: Name,
    /// The digest of each line that has been logged, and then zeroes.
    seen: [Atomic<u32>; 16],
}

/// Logs the mistakes of one node.
///
/// An application can often repeat a mistake at will. So each line is logged once, and a node has
/// only so many. Clones share that count.
#[derive(Clone)]
pub(crate) struct Reporter(Arc<Record>);

impl Reporter {
    pub(crate) fn new(name: Name) -> Result<Self> {
        let seen = [const { Atomic::new(0) }; 16];
        Ok(Self(Arc::new(Record { name, seen }, GFP_KERNEL)?))
    }

    /// Logs a cause and a remedy, each a sentence. Works in any context.
    #[cold]
    pub(crate) fn report(&self, text: fmt::Arguments<'_>) {
        let mut digest = Digest(0);
        // A digest takes any text.
        let _ = fmt::Write::write_fmt(&mut digest, text);
        let digest = digest.0 | 1;
        for entry in &self.0.seen {
            match entry.cmpxchg(0, digest, Relaxed) {
                Ok(_) => return Subject(self.0.name.as_c_str()).report(text),
                Err(other) if other == digest => return,
                Err(_) => {}
            }
        }
    }
}

/// Logs the mistakes of something that is no node, such as a device, each time that they are made.
pub(crate) struct Subject<D>(pub(crate) D);

impl<D: fmt::Display> Subject<D> {
    /// See [`Reporter::report`].
    #[cold]
    pub(crate) fn report(&self, text: fmt::Arguments<'_>) {
        pr_err!("{}: driver mistake: {}\n", self.0, text);
    }
}

struct Digest(u32);

impl fmt::Write for Digest {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let step = |digest: u32, byte| (digest ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        self.0 = text.bytes().fold(self.0, step);
        Ok(())
    }
}
