// SPDX-License-Identifier: GPL-2.0

//! A loaded driver with its device, as the generic suites get it.

use crate::fixture::Fixture;
use crate::options::options;
use crate::subject::Filter;
use guest::kernel::allowing_pending_dma;
use guest::{ensure, wait_until, Context, Errno, Module, Node, Parent, Removal, Result};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

/// A way for a driver to lose its devices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// Through sysfs.
    Bus(Removal),
    /// The fixture's own.
    Unplug,
}

pub struct Driver {
    // The fixture goes before the module.
    fixture: Option<RefCell<Box<dyn Fixture>>>,
    module: Module,
    plugged: Cell<bool>,
    /// The nodes that were there before the fixture's.
    others: Vec<Node>,
    parents: BTreeSet<Parent>,
    changes: Filter,
}

impl Driver {
    /// Plugs the fixture in, if there is one. It fails unless the driver has a node then.
    pub fn new(module: Module, fixture: Option<Box<dyn Fixture>>, changes: Filter) -> Result<Self> {
        let mut this = Self {
            others: match fixture {
                Some(_) => module.nodes()?,
                None => Vec::new(),
            },
            fixture: fixture.map(RefCell::new),
            module,
            plugged: Cell::new(false),
            parents: BTreeSet::new(),
            changes,
        };
        if this.fixture.is_some() {
            this.restore(Loss::Unplug)?;
        }
        let nodes = this.nodes()?;
        ensure!(
            !nodes.is_empty(),
            "there is no node: does it need a fixture?"
        );
        this.parents = nodes.iter().map(Node::parent).collect::<Result<_>>()?;
        Ok(this)
    }

    /// The nodes that there are now, sorted by name.
    pub fn nodes(&self) -> Result<Vec<Node>> {
        let mut nodes = self.module.nodes()?;
        nodes.retain(|node| !self.others.contains(node));
        Ok(nodes)
    }

    /// The nodes to work on: in a quick run, only those that the module's parameters change.
    pub fn focus(&self) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        for node in self.nodes()? {
            if options().slow || (self.changes)(&node)? {
                nodes.push(node);
            }
        }
        ensure!(!nodes.is_empty(), "the parameters changed no node");
        Ok(nodes)
    }

    /// Those of [`focus`](Self::focus) that have a queue. There must be one.
    pub fn streaming_nodes(&self) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        for node in self.focus()? {
            if node.has_queue()? {
                nodes.push(node);
            }
        }
        ensure!(!nodes.is_empty(), "no node has a queue");
        Ok(nodes)
    }

    /// The devices that the nodes belong to.
    pub fn parents(&self) -> &BTreeSet<Parent> {
        &self.parents
    }

    /// The ways in which the devices can go, the most thorough one last.
    pub fn losses(&self) -> Vec<Loss> {
        let on_bus = self.parents.first().map_or(&[][..], Parent::removals);
        let unplug = self.fixture.as_ref().map(|_| Loss::Unplug);
        on_bus
            .iter()
            .copied()
            .map(Loss::Bus)
            .chain(unplug)
            .collect()
    }

    /// Takes the devices away, and fails unless the nodes go.
    pub fn remove(&self, how: Loss) -> Result {
        match how {
            Loss::Bus(how) => self.parents.iter().try_for_each(|p| p.remove(how))?,
            Loss::Unplug => allowing_pending_dma(|| {
                let fixture = self.fixture.as_ref().context("there is no fixture")?;
                fixture.borrow_mut().unplug()?;
                self.plugged.set(false);
                // A node can go while the list is read.
                let gone = || Ok(self.nodes().is_ok_and(|nodes| nodes.is_empty()));
                wait_until("the fixture's nodes to go", gone)
            })?,
        }
        let nodes = self.nodes()?;
        ensure!(nodes.is_empty(), "{nodes:?} outlived {how:?}");
        Ok(())
    }

    /// Undoes [`remove`](Self::remove). Nodes may come back under other paths.
    pub fn restore(&self, how: Loss) -> Result {
        match how {
            Loss::Bus(how) => self.parents.iter().try_for_each(|p| p.restore(how)),
            Loss::Unplug => {
                let fixture = self.fixture.as_ref().context("there is no fixture")?;
                self.plugged.set(true);
                fixture.borrow_mut().plug()?;
                let count = fixture.borrow().nodes();
                wait_until(format_args!("the fixture's {count} nodes"), || {
                    let ready = |nodes: Vec<Node>| {
                        nodes.len() == count && nodes.iter().all(|node| node.path().exists())
                    };
                    Ok(self.nodes().is_ok_and(ready))
                })
            }
        }
    }

    /// Tries to unload the module now.
    pub fn unload(&self) -> Result<(), Errno> {
        self.module.unload()
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        if let Some(fixture) = self.fixture.as_mut().filter(|_| self.plugged.get()) {
            // The runner reports a module that stays.
            let _ = fixture.get_mut().unplug();
        }
    }
}
