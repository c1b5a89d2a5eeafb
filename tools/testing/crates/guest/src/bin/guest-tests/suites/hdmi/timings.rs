// SPDX-License-Identifier: GPL-2.0

//! Setting, checking and completing DV timings.

use super::super::video::card::{Card, CAMCORDER, HDMI, HDMI_OUTPUT};
use super::*;
use crate::options::{rng, Kernel};
use guest::Memory;

pub fn declare(suite: &mut Suite) {
    suite.test("invalid_timings", invalid).icount().seconds(3.0);
    let mut stock = |name, body: fn() -> Result| {
        suite.test(name, body).only(Kernel::Stock);
    };
    stock("other_connectors", other_connectors);
    stock("busy", busy);
    stock("interlaced", interlaced);
    stock("standards", standards);
    stock("reduced_fps", reduced_fps);
}

fn other_connectors() -> Result {
    let card = load(&[])?;
    let timings = bare(&card.cap, VGA)?;
    for end in [&card.cap, &card.out] {
        set(&end.device, timings)?;
        end.select(0)?;
        let device = &end.device;
        let refusals = [
            get(device).err(),
            set(device, timings).err(),
            device.get(VIDIOC_ENUM_DV_TIMINGS).err(),
            device.get(VIDIOC_DV_TIMINGS_CAP).err(),
        ];
        assert_eq!(refusals, [Some(Errno::ENODATA); 4]);

        // The connector keeps its timings meanwhile.
        end.picture(V4L2_PIX_FMT_YUYV, 64, 32)?;
        end.select(HDMI)?;
        assert_eq!(
            (get(device)?.cea861_vic, end.format()?.size()),
            (VGA, (640, 480))
        );
    }
    card.cap.select(CAMCORDER)?;
    assert_eq!(query(&card.cap.device).err(), Some(Errno::ENODATA));
    assert_eq!(query(&card.out.device).err(), Some(Errno::ENOTTY));

    let input = |index| v4l2_input {
        index,
        ..Default::default()
    };
    let inputs = card.cap.device.enumerate(VIDIOC_ENUMINPUT, input)?;
    let capabilities: Vec<_> = inputs.iter().map(|input| input.capabilities).collect();
    assert_eq!(capabilities, [0, V4L2_IN_CAP_DV_TIMINGS, 0, 0, 0]);
    Ok(())
}

fn invalid() -> Result {
    let card = load(&[])?;
    let good = bare(&card.cap, HD_1080P60)?;
    let spoilers: [fn(&mut Timings); 11] = [
        |t| t.width = 639,
        |t| t.width = 4096,
        |t| t.height = 0,
        |t| t.height = 2161,
        |t| t.pixelclock = 0,
        |t| t.pixelclock = 600_000_001,
        |t| t.pixelclock = u64::MAX,
        |t| t.interlaced = 2,
        |t| t.hsync = u32::MAX - 100,
        |t| (t.vfrontporch, t.vbackporch) = (1 << 31, 1 << 31),
        |t| t.il_vsync = 5,
    ];
    for end in [&card.cap, &card.out] {
        let before = show(get(&end.device)?);
        let unknown = v4l2_dv_timings {
            type_: 1,
            ..wrap(good)
        };
        assert_eq!(
            end.device.ioctl(VIDIOC_S_DV_TIMINGS, unknown).err(),
            Some(Errno::EINVAL)
        );
        for spoil in spoilers {
            let mut timings = good;
            spoil(&mut timings);
            assert_eq!(
                set(&end.device, timings).err(),
                Some(Errno::EINVAL),
                "{timings:?}"
            );
        }
        assert_eq!(show(get(&end.device)?), before);
    }

    // Random timings near the range reach the kernel's formulas, and give a format that streams.
    let (mut rng, mut taken) = (rng(), 0);
    for _ in 0..500 {
        let mut timings = Timings {
            width: 600 + rng.below(200),
            height: 470 + rng.below(100),
            interlaced: rng.below(2),
            polarities: rng.below(4),
            pixelclock: u64::from(rng.below(1 << 20)) << rng.below(12),
            vsync: rng.below(10),
            ..good
        };
        timings.hbackporch = rng.below(1 << 12) >> rng.below(12);
        timings.vbackporch = rng.below(1 << 14) >> rng.below(14);
        match set(&card.cap.device, timings) {
            Ok(_) => taken += 1,
            Err(error) => assert_eq!(error, Errno::EINVAL),
        }
    }
    assert!(taken > 50, "only {taken} were valid");
    for end in [&card.cap, &card.out] {
        set(
            &end.device,
            Timings {
                width: 641,
                height: 483,
                ..good
            },
        )?;
        assert_eq!(end.format()?.size(), (640, 483));
        assert!(!end.burst(1)?[0].has(V4L2_BUF_FLAG_ERROR));
    }
    Ok(())
}

fn busy() -> Result {
    let card = load(&[])?;
    for end in [&card.cap, &card.out] {
        let (current, other) = (bare(end, HD_720P60)?, bare(end, HD_720P50)?);
        let queue = end.queue(Memory::Mmap, 1)?;
        assert_eq!(set(&end.device, other).err(), Some(Errno::EBUSY));
        let slower = Timings {
            flags: V4L2_DV_FL_REDUCED_FPS,
            ..current
        };
        assert_eq!(set(&end.device, slower).err(), Some(Errno::EBUSY));
        set(&end.device, current)?;
        set(&end.device, get(&end.device)?)?;
        drop(queue);
        set(&end.device, other)?;
        assert_eq!(end.device.interval(end.kind)?, (1, 50));
    }
    Ok(())
}

fn interlaced() -> Result {
    let card = load(&[])?;
    for end in [&card.cap, &card.out] {
        let timings = set(&end.device, bare(end, HD_1080I60)?)?;
        assert_eq!(
            (timings.height, timings.flags & V4L2_DV_FL_HALF_LINE),
            (1080, V4L2_DV_FL_HALF_LINE)
        );
        let format = end.format()?;
        assert_eq!(
            (format.size(), format.field()),
            ((1920, 1080), V4L2_FIELD_INTERLACED)
        );
        assert_eq!(end.device.interval(end.kind)?, (1, 30));
        assert_eq!(end.selection(V4L2_SEL_TGT_CROP)?, [0, 0, 1920, 1080]);
        assert_eq!(end.selection(V4L2_SEL_TGT_COMPOSE)?, [0, 0, 1920, 1080]);

        let format = end.fields(V4L2_FIELD_ALTERNATE, (0, 0))?;
        assert_eq!(
            (format.size(), format.field()),
            ((1920, 540), V4L2_FIELD_ALTERNATE)
        );
        assert_eq!({ get(&end.device)?.height }, 1080);
        let fields: Vec<_> = end
            .burst(3)?
            .iter()
            .map(|b| (b.sequence, b.field))
            .collect();
        assert_eq!(
            fields,
            [
                (0, V4L2_FIELD_TOP),
                (0, V4L2_FIELD_BOTTOM),
                (1, V4L2_FIELD_TOP)
            ]
        );

        let custom = Timings {
            hsync: 42,
            flags: V4L2_DV_FL_HALF_LINE,
            ..bare(end, HD_720P60)?
        };
        let timings = set(&end.device, custom)?;
        assert_eq!(
            [
                timings.flags,
                timings.il_vfrontporch,
                timings.il_vsync,
                timings.il_vbackporch
            ],
            [0; 4]
        );
        assert_eq!(end.format()?.field(), V4L2_FIELD_NONE);
        assert_eq!(
            end.fields(V4L2_FIELD_ALTERNATE, (0, 0))?.field(),
            V4L2_FIELD_NONE
        );
    }
    Ok(())
}

fn standards() -> Result {
    const DERIVED: u32 = V4L2_DV_FL_REDUCED_BLANKING | V4L2_DV_FL_CAN_REDUCE_FPS;
    let card = load(&[])?;
    for end in [&card.cap, &card.out] {
        let found = |timings| set(&end.device, timings).map(|t| (t.standards, t.flags & DERIVED));
        let (cea, dmt) = (V4L2_DV_BT_STD_CEA861, V4L2_DV_BT_STD_DMT);
        assert_eq!(found(bare(end, VGA)?)?, (cea | dmt, 0));
        assert_eq!(
            found(bare(end, HD_720P60)?)?,
            (cea, V4L2_DV_FL_CAN_REDUCE_FPS)
        );

        // What an application claims does not count.
        let claim = |timings| Timings {
            standards: V4L2_DV_BT_STD_GTF,
            flags: DERIVED,
            ..timings
        };
        assert_eq!(found(claim(bare(end, HD_720P50)?))?, (cea, 0));
        assert_eq!(
            found(claim(Timings {
                hsync: 42,
                ..bare(end, HD_720P50)?
            }))?,
            (0, 0)
        );
    }
    Ok(())
}

fn reduced_fps() -> Result {
    const CAN: u32 = V4L2_DV_FL_CAN_REDUCE_FPS;
    const REDUCED: u32 = V4L2_DV_FL_REDUCED_FPS;
    const DETECTS: u32 = V4L2_DV_FL_CAN_DETECT_REDUCED_FPS;
    let flags = |timings: Timings| timings.flags & (CAN | REDUCED | DETECTS);
    let slow = |end: &End, vic| -> Result<_> {
        let timings = set(
            &end.device,
            Timings {
                flags: REDUCED,
                ..bare(end, vic)?
            },
        )?;
        Ok((flags(timings), end.device.interval(end.kind)?))
    };
    let seen = |card: &Card| -> Result<_> {
        card.cap.device.set_control("HDMI Signal", HDMI_OUTPUT)?;
        Ok(flags(query(&card.cap.device)?))
    };

    let card = load(&[])?;
    assert_eq!(slow(&card.out, HD_720P50)?, (0, (1, 50)));
    assert_eq!(slow(&card.cap, HD_720P50)?, (0, (1, 50)));
    assert_eq!(slow(&card.out, HD_720P60)?, (CAN | REDUCED, (1001, 60000)));
    assert_eq!({ get(&card.out.device)?.pixelclock }, 74_250_000);
    assert_eq!(seen(&card)?, CAN | REDUCED | DETECTS);
    assert_eq!(
        slow(&card.cap, HD_720P60)?,
        (CAN | REDUCED | DETECTS, (1001, 60000))
    );
    drop(card);

    let card = load(&["reduced_fps=0"])?;
    assert_eq!(slow(&card.out, HD_720P60)?, (0, (1, 60)));
    assert!(presets(&card.out.device)?
        .into_iter()
        .all(|preset| flags(preset) == 0));
    assert_eq!(slow(&card.cap, HD_720P60)?, (CAN, (1, 60)));
    assert_eq!(seen(&card)?, CAN);
    Ok(())
}
