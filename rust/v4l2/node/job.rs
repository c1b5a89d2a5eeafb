// SPDX-License-Identifier: GPL-2.0

//! Gives the files of a node turns on its device, one job at a time.
//!
//! A job is a ticket of its own, apart from those of its buffers, so a driver can keep a buffer
//! after its job has ended. Like a buffer's, the ticket owns nothing: a job that is forgotten times
//! out, and one that is kept too long ends no later job.
//!
//! Each file has one work item that alone runs, aborts and finishes its jobs. Waiting for that item
//! ends the file's turn, whatever the driver has done.

mod scheduler;
mod worker;

pub(crate) use scheduler::{
    JobTicket,
    Report,
    Scheduler, //
};
pub(crate) use worker::{
    Scheduled,
    Turn,
    Worker, //
};
