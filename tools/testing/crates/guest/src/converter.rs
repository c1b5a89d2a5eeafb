// SPDX-License-Identifier: GPL-2.0

//! Single jobs on a mem2mem device that makes one frame from one frame.

use crate::{ensure, uapi::*, Buffer, Device, Memory, Queue, Result};

/// Both queues of an open mem2mem file, streaming.
pub struct Converter {
    /// Frames for the device.
    pub output: Queue,
    /// Frames from the device.
    pub capture: Queue,
    /// The open file.
    pub device: Device,
}

impl Converter {
    /// Allocates buffers for the current formats, and starts both queues.
    pub fn start(device: &Device, memory: Memory) -> Result<Self> {
        let [output, capture] = device.buf_types()?[..] else {
            crate::bail!("not a mem2mem device");
        };
        let converter = Self {
            output: Queue::new(device, output, memory, 1)?,
            capture: Queue::new(device, capture, memory, 1)?,
            device: device.clone(),
        };
        converter.output.stream_on()?;
        converter.capture.stream_on()?;
        Ok(converter)
    }

    /// Runs one job. Returns the output and the capture buffer as they came back.
    pub fn job(&self, source: &Buffer) -> Result<(Buffer, Buffer)> {
        self.capture.enqueue(0)?;
        self.output.submit(source)?;
        let result = self.capture.next()?;
        Ok((self.output.next()?, result))
    }

    /// Converts a frame of one plane, which must succeed.
    pub fn convert(&self, frame: &[u8]) -> Result<Vec<u8>> {
        self.output.fill(0, 0, frame)?;
        let (source, result) = self.job(&self.output.buffer(0))?;
        let failed = (source.flags | result.flags) & V4L2_BUF_FLAG_ERROR != 0;
        ensure!(!failed, "the job gave an error buffer");
        Ok(self.capture.payload(&result, 0)?)
    }
}
