// SPDX-License-Identifier: GPL-2.0

//! Runs v4l2-compliance, and accepts nothing but a clean result.

use crate::{clip, ensure, preload, Context, Node, Result, Tool};
use std::ffi::OsStr;
use std::fs;
use std::path::Path;

/// The CPUs on which unbound work items run.
const WORKQUEUE_CPUS: &str = "/sys/devices/virtual/workqueue/cpumask";

/// Even a node without a queue gets more tests than this.
const FEWEST_NODE_TESTS: u32 = 40;

/// One run of v4l2-compliance.
#[derive(Debug)]
pub struct Compliance {
    program: &'static str,
    tool: Tool,
    /// Tests that must have run, and not been passed over as unsupported.
    required: Vec<&'static str>,
    /// The text of a warning that the kernel's own driver for the device gets too, and how often.
    inherited: Option<(&'static str, u32)>,
}

impl Compliance {
    /// The 64-bit program, on one node.
    pub fn new(node: &Node) -> Self {
        Self::with("v4l2-compliance", "--device", &node.path())
    }

    /// The 32-bit program, which goes through the compat ioctls.
    pub fn compat(node: &Node) -> Self {
        Self::with("v4l2-compliance-32", "--device", &node.path())
    }

    /// The 64-bit program, on a media device and all of its nodes.
    pub fn media(path: &Path) -> Self {
        Self::with("v4l2-compliance", "--media-device", path)
    }

    fn with(program: &'static str, option: &str, path: &Path) -> Self {
        let plain = ["--no-progress", "--color", "never"];
        Self {
            program,
            tool: Tool::new("taskset")
                .args(["1", program])
                .args(plain)
                .arg(option)
                .arg(path),
            required: Vec::new(),
            inherited: None,
        }
    }

    /// Adds an argument.
    pub fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.tool = self.tool.arg(argument);
        self
    }

    /// Sets the time limit.
    pub fn timeout(mut self, timeout: std::time::Duration) -> Self {
        self.tool = self.tool.timeout(timeout);
        self
    }

    /// Adds the streaming tests with `frames` frames each, and a clip if `node` is a decoder.
    pub fn streaming(mut self, node: &Node, mut frames: u32) -> Result<Self> {
        if node.has_queue()? {
            // The tool complains of a capture buffer that no frame has been written to.
            let device = node.open()?;
            for kind in device.stream_types()? {
                frames = frames.max(
                    device
                        .request_buffers(kind, crate::Memory::Mmap, 1, 0)?
                        .count,
                );
            }
            self.required.push("test MMAP");
        }
        if let Some(fourcc) = node.open()?.decodes()? {
            self = self
                .arg(clip::bulky_option(fourcc))
                .arg(clip::bulky_path(fourcc)?);
        }
        Ok(self.arg(format!("--streaming={frames}")))
    }

    /// Adds the DMABUF tests, with buffers from `exporter`.
    pub fn import_from(mut self, exporter: &Node) -> Self {
        self.required.push("test DMABUF");
        self.arg("--expbuf-device").arg(exporter.path())
    }

    /// Expects the warning that the kernel's own driver for the device gets, exactly `count` times.
    pub fn like_reference(mut self, warning: &'static str, count: u32) -> Self {
        self.inherited = Some((warning, count));
        self
    }

    /// Runs it. Returns the number of tests, or fails with the whole output.
    pub fn run(self) -> Result<u32> {
        preload(self.program)?;
        // The tool is pinned to CPU 0. With the frame clocks there too, a host that stalls this
        // virtual CPU stops both, and the tool sees no dropped frame that a driver did not cause.
        let mask = fs::read_to_string(WORKQUEUE_CPUS).context(WORKQUEUE_CPUS)?;
        fs::write(WORKQUEUE_CPUS, "1").context(WORKQUEUE_CPUS)?;
        let output = self.tool.spawn().and_then(|mut running| running.wait());
        fs::write(WORKQUEUE_CPUS, mask).context(WORKQUEUE_CPUS)?;
        let output = output?;
        let report = output.text() + &output.stderr;
        let verdict = judge(&report, &self.required, self.inherited).and_then(|total| {
            ensure!(output.status.success(), "{}", output.status);
            Ok(total)
        });
        verdict.context(format_args!("v4l2-compliance said:\n{report}"))
    }
}

fn judge(report: &str, required: &[&str], inherited: Option<(&str, u32)>) -> Result<u32> {
    let mut lines = report.lines().rev();
    let summary = lines.find(|line| line.contains("Total for "));
    let summary = summary.context("there is no summary")?;
    let figures = summary.rsplitn(5, ": ").filter_map(|part| {
        let figure = part.split(',').next()?;
        figure.trim().parse::<u32>().ok()
    });
    let [warnings, failed, succeeded, total] = figures.collect::<Vec<_>>()[..] else {
        crate::bail!("cannot read {summary:?}");
    };
    let expected = inherited.map_or(0, |(_, count)| count);
    let seen = inherited.map_or(0, |(text, _)| report.matches(text).count() as u32);
    ensure!(
        failed == 0 && warnings == expected && seen == expected && succeeded == total,
        "{failed} failures and {warnings} warnings"
    );
    ensure!(total >= FEWEST_NODE_TESTS, "only {total} tests ran");
    for test in required {
        let passed = |line: &str| line.contains(test) && line.ends_with(": OK");
        ensure!(report.lines().any(passed), "{test:?} did not run");
    }
    Ok(total)
}

#[cfg(test)]
mod tests {
    use super::judge;

    fn report(total: u32, failed: u32, warnings: u32) -> String {
        format!(
            "\ttest MMAP (select): OK\n\ttest DMABUF (select): OK (Not Supported)\n\
             Total for x device /dev/video0: {total}, Succeeded: {}, Failed: {failed}, \
             Warnings: {warnings}\n",
            total - failed
        )
    }

    #[test]
    fn only_a_clean_and_complete_report_passes() {
        assert_eq!(judge(&report(55, 0, 0), &["test MMAP"], None).unwrap(), 55);
        assert!(judge(&report(55, 1, 0), &[], None).is_err());
        assert!(judge(&report(55, 0, 1), &[], None).is_err());
        assert!(judge(&report(3, 0, 0), &[], None).is_err());
        assert!(judge(&report(55, 0, 0), &["test DMABUF"], None).is_err());
        assert!(judge("Cannot open device /dev/video0, exiting.\n", &[], None).is_err());
    }

    #[test]
    fn only_the_warning_of_the_reference_passes() {
        let warned = |text: &str, count| format!("warn: {text}\n{}", report(55, 0, count));
        let known = Some(("no S_SELECTION", 1));
        assert!(judge(&warned("no S_SELECTION", 1), &[], known).is_ok());
        assert!(judge(&warned("no S_SELECTION", 2), &[], known).is_err());
        assert!(judge(&warned("no events", 1), &[], known).is_err());
    }
}
