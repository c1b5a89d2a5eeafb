// SPDX-License-Identifier: GPL-2.0

//! The entities and links of a media device.

use crate::{c_string, uapi::*, Context, Device, Errno, Result};
use std::fs;
use std::path::{Path, PathBuf};

/// The description of an entity.
pub type Entity = media_entity_desc;

impl Entity {
    /// The entity's name.
    pub fn name(&self) -> String {
        c_string(&self.name.map(|letter| letter as u8))
    }

    /// Whether it is a video node, and not a sub-device.
    pub fn is_video_node(&self) -> bool {
        self.type_ == MEDIA_ENT_F_IO_V4L
    }

    /// The path of its node in `/dev`.
    pub fn path(&self) -> Result<PathBuf> {
        // SAFETY: All members of the union are plain numbers.
        let node = unsafe { self.__bindgen_anon_1.dev };
        let link = fs::read_link(format!("/sys/dev/char/{}:{}", node.major, node.minor));
        let link = link.context(format_args!("{} has no node", self.name()))?;
        Ok(Path::new("/dev").join(link.file_name().unwrap_or_default()))
    }

    /// Opens its node.
    pub fn open(&self) -> Result<Device> {
        Device::open(self.path()?).context(self.name())
    }
}

/// An open media device.
#[derive(Clone, Debug)]
pub struct Graph(Device);

impl Graph {
    /// Opens a `/dev/mediaN`.
    pub fn open(path: &Path) -> Result<Self> {
        Device::open(path).map(Self).context(path.display())
    }

    /// The open file.
    pub fn device(&self) -> &Device {
        &self.0
    }

    /// The entity with this ID.
    pub fn entity(&self, id: u32) -> Result<Entity, Errno> {
        let query = Entity {
            id,
            ..Default::default()
        };
        self.0.ioctl(MEDIA_IOC_ENUM_ENTITIES, query)
    }

    /// All entities.
    pub fn entities(&self) -> Result<Vec<Entity>, Errno> {
        let mut list: Vec<Entity> = Vec::new();
        loop {
            match self.entity(list.last().map_or(0, |e| e.id) | MEDIA_ENT_ID_FLAG_NEXT) {
                Ok(entity) => list.push(entity),
                Err(Errno::EINVAL) => return Ok(list),
                Err(other) => return Err(other),
            }
        }
    }

    /// The pads of an entity, and the data links that start at them.
    pub fn pads_and_links(
        &self,
        entity: &Entity,
    ) -> Result<(Vec<media_pad_desc>, Vec<media_link_desc>), Errno> {
        // The call takes no lengths, and links may have come since the entity was described.
        const SPARE_LINKS: usize = 64;
        let mut pads = vec![media_pad_desc::default(); entity.pads.into()];
        let mut links = vec![media_link_desc::default(); usize::from(entity.links) + SPARE_LINKS];
        let mut query = media_links_enum {
            entity: entity.id,
            pads: pads.as_mut_ptr(),
            links: links.as_mut_ptr(),
            ..Default::default()
        };
        // SAFETY: The arrays have room for all of the entity's pads and links.
        unsafe { MEDIA_IOC_ENUM_LINKS.call_raw(&self.0, &mut query) }?;
        links.retain(|link| link.source.entity != 0);
        Ok((pads, links))
    }

    /// Switches a link on or off.
    pub fn set_link(&self, mut link: media_link_desc, enabled: bool) -> Result<(), Errno> {
        link.flags &= !MEDIA_LNK_FL_ENABLED;
        link.flags |= if enabled { MEDIA_LNK_FL_ENABLED } else { 0 };
        self.0.ioctl(MEDIA_IOC_SETUP_LINK, link).map(drop)
    }
}
