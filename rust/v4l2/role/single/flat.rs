// SPDX-License-Identifier: GPL-2.0

//! Capture and output nodes whose buffers hold metadata, radio samples or VBI lines.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        connector::{
            self,
            ConnectorStatus, //
        },
        flat::{
            self,
            Flat, //
        },
        meta::{
            self,
            Meta, //
        },
        sdr::{
            self,
            Sdr,
            Tuner, //
        },
        standard::{
            self,
            Standard, //
        },
        vbi::{
            analogue::{
                self,
                Analogue, //
            },
            raw::{
                self,
                RawVbi, //
            },
            sliced::{
                self,
                SlicedVbi, //
            }, //
        }, //
    },
    node::settings::Settings,
    queue::vb2::LockedQueue,
    role::{
        extensions::{
            Offer,
            Optional, //
        },
        single::{
            context::{
                KindOps,
                LockedNode,
                Setup,
                SingleQueue, //
            },
            driver::{
                Api,
                ConfigOf,
                FormatsOf, //
            }, //
        }, //
    }, //
};
use kernel::prelude::*;

impl<A: Api<Kind: Flat + KindOps>> flat::Host for LockedNode<'_, A> {
    type Kind = A::Kind;

    fn queue(&self) -> LockedQueue<'_> {
        self.vb2()
    }

    fn parts(&mut self) -> (&FormatsOf<A>, &mut ConfigOf<A>) {
        (A::formats(&mut self.state.driver), &mut self.state.config)
    }

    fn config(&self) -> &ConfigOf<A> {
        &self.state.config
    }

    fn listed(&mut self, query: &mut bindings::v4l2_fmtdesc) -> Result<&FormatsOf<A>> {
        if self.lists_all(query) {
            return A::all_formats(&mut self.state.driver).ok_or(EINVAL);
        }
        Ok(A::formats(&mut self.state.driver))
    }
}

/// Returns how a node begins that has `config`.
fn setup<K: Flat + KindOps>(
    side: Side,
    ioctl_ops: &'static bindings::v4l2_ioctl_ops,
    config: K::Config,
    features: K::Features,
) -> Result<Setup<K>> {
    let direction = usize::from(side.is_output());
    Ok(Setup {
        class: K::CLASS,
        capabilities: K::CAPABILITIES[direction],
        norms: 0,
        buffer_type: K::BUFFER_TYPES[direction],
        ioctl_ops,
        layout: flat::layout::<K>(&config)?,
        config,
        features,
    })
}

impl KindOps for Meta {
    type Features = ();

    const OFFERS: [Offer; 2] = [const { Offer("a metadata node", &[Optional::Connectors]) }; 2];

    fn setup<A: Api<Kind = Self>>(
        driver: &mut A::Driver,
        settings: &Settings,
    ) -> Result<Setup<Self>> {
        let ops = &const {
            let mut ops = SingleQueue::<A>::IOCTL_OPS;
            meta::add_ops::<SingleQueue<A>>(&mut ops, A::SIDE);
            connector::add_ops::<SingleQueue<A>>(&mut ops, A::SIDE);
            ops
        };
        setup(
            A::SIDE,
            ops,
            meta::initial(A::formats(driver), &settings.reporter)?,
            (),
        )
    }

    fn reconfigure<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> Result {
        flat::renegotiate(node)
    }

    fn largest_plane<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> u32 {
        Self::largest(A::formats(&mut node.state.driver))
    }
}

impl KindOps for Sdr {
    type Features = ();

    const OFFERS: [Offer; 2] = [const { Offer("an SDR node", &[Optional::Tuner]) }; 2];

    fn setup<A: Api<Kind = Self>>(
        driver: &mut A::Driver,
        settings: &Settings,
    ) -> Result<Setup<Self>> {
        let ops = &const {
            let mut ops = SingleQueue::<A>::IOCTL_OPS;
            sdr::ioctls::add_ops::<SingleQueue<A>>(&mut ops, A::SIDE);
            ops
        };
        setup(
            A::SIDE,
            ops,
            sdr::ioctls::initial(A::formats(driver), &settings.reporter)?,
            (),
        )
    }

    fn reconfigure<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> Result {
        flat::renegotiate(node)
    }

    fn largest_plane<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> u32 {
        Self::largest(A::formats(&mut node.state.driver))
    }
}

impl<A: Api<Kind = Sdr>> sdr::ioctls::Host for LockedNode<'_, A> {
    fn tuner(&mut self) -> Option<&mut dyn Tuner> {
        Some(A::EXTENSIONS.tuner?(&mut self.state.driver))
    }
}

/// Implements [`KindOps`] for a kind of VBI, whose format ioctls are in module `$feature`.
macro_rules! vbi_kind {
    ($kind:ty, $feature:ident) => {
        impl KindOps for $kind {
            /// Every standard that the driver ever supports.
            type Features = Standard;

            const OFFERS: [Offer; 2] =
                [const { Offer("a VBI node", &[Optional::Connectors, Optional::Standards]) }; 2];

            fn setup<A: Api<Kind = Self>>(
                driver: &mut A::Driver,
                settings: &Settings,
            ) -> Result<Setup<Self>> {
                let ops = &const {
                    let mut ops = SingleQueue::<A>::IOCTL_OPS;
                    let detects = A::EXTENSIONS.standards.is_some();
                    $feature::add_ops::<SingleQueue<A>>(&mut ops, A::SIDE);
                    connector::add_ops::<SingleQueue<A>>(&mut ops, A::SIDE);
                    standard::add_ops::<SingleQueue<A>>(&mut ops, detects);
                    ops
                };
                let now = analogue::union::<Self>(A::formats(driver));
                let all = now.union(A::all_formats(driver).map_or(now, analogue::union::<Self>));
                let config = analogue::initial::<Self>(A::formats(driver), &settings.reporter)?;
                Ok(Setup {
                    norms: all.0,
                    ..setup(A::SIDE, ops, config, all)?
                })
            }

            /// The other connector may lack the current standard.
            fn reconfigure<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> Result {
                let all = node.state.features;
                flat::renegotiate(node).or_else(|_| analogue::select(node, all))
            }

            fn connector_status<A: Api<Kind = Self>>(
                node: &mut LockedNode<'_, A>,
                _: usize,
            ) -> ConnectorStatus {
                standard::status(A::SIDE, node.state.features)
            }

            fn largest_plane<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> u32 {
                Self::largest(A::formats(&mut node.state.driver))
            }

            fn standard(config: &Self::Config) -> Option<Standard> {
                Some(<Self as Analogue>::standard(config))
            }

            fn set_standard<A: Api<Kind = Self>>(
                node: &mut LockedNode<'_, A>,
                wanted: Standard,
            ) -> Result {
                analogue::select(node, wanted)
            }
        }
    };
}

vbi_kind!(RawVbi, raw);
vbi_kind!(SlicedVbi, sliced);
