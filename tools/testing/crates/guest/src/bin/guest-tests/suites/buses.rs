// SPDX-License-Identifier: GPL-2.0

//! The crates `power`, `platform` and `i2c`, on the devices of `test_soc`.

use crate::options::Kernel;
use crate::suite::Suite;
use guest::kernel::{self, Log};
use guest::system::{self, Setting};
use guest::{
    wait_until, Compliance, Converter, Errno, Memory, Module, Node, Removal, Result, Stream, Tool,
};
use std::fs;

pub fn declare(suite: &mut Suite) {
    for (name, parameter) in [("hard", "threaded=0"), ("threaded", "threaded=1")] {
        suite
            .test(&format!("jobs_end_by_interrupt::{name}"), move || {
                jobs(parameter)
            })
            .home(Kernel::Stock);
        suite
            .test(&format!("unbind_under_a_stream::{name}"), move || {
                unbind(parameter)
            })
            .seconds(5.0)
            .slow_unless(name == "threaded");
    }
    suite
        .test("kept_handles_are_dead", || careless(false))
        .seconds(3.0);
    // What is forgotten is a leak.
    suite
        .test("forgotten_guards_are_put", || careless(true))
        .only(Kernel::Stock);
    suite.test("i2c_bytes_on_the_wire", wire).seconds(3.0);
    for (name, body) in [
        ("power_follows_the_streams", power as fn() -> Result),
        ("failed_power_on_is_undone", failures),
        ("stream_outlasts_a_sleep", sleep),
        ("clock_can_be_a_property", clock_property),
        ("i2c_failures_are_reported", wire_failures),
        ("modules_have_aliases", aliases),
    ] {
        suite.test(name, body).home(Kernel::Stock);
    }
    suite
        .test("platform_driver_is_compliant", compliance)
        .home(Kernel::Stock)
        .icount()
        .seconds(5.0);
}

const ENGINE: &str = "/sys/bus/platform/devices/test-engine";
const POWER_ON: &str = "+core +io +clock low deassert";
const POWER_OFF: &str = "assert high -clock -io -core";
const ERRORS: [(i32, &str); 8] = [
    (libc::ENOENT, "ENOENT"),
    (libc::EIO, "EIO"),
    (libc::ENXIO, "ENXIO"),
    (libc::EBUSY, "EBUSY"),
    (libc::ENODEV, "ENODEV"),
    (libc::EINVAL, "EINVAL"),
    (libc::ERANGE, "ERANGE"),
    (libc::EMSGSIZE, "EMSGSIZE"),
];

/// The board with a driver, which goes first.
struct Soc {
    driver: Module,
    _board: Module,
    log: Log,
}

impl Soc {
    fn load(board: &[&str], driver: &str, parameters: &[&str]) -> Result<Self> {
        let _board = Module::load("test_soc", board)?;
        let log = Log::follow()?;
        let driver = Module::load(driver, parameters)?;
        Ok(Self {
            driver,
            _board,
            log,
        })
    }

    fn node(&self) -> Result<Node> {
        self.driver.node("platform-m2m")
    }

    fn converter(&self) -> Result<Converter> {
        Converter::start(&self.node()?.open()?, Memory::Mmap)
    }

    /// Fails unless the log has gained lines that end in these ways, in this order.
    fn said(&mut self, expected: &[&str]) -> Result {
        let mut lines = self.log.take()?;
        // The debug kernel has no names for errors.
        for line in &mut lines {
            for (number, name) in ERRORS {
                *line = line.replace(&format!("Error({number})"), name);
            }
        }
        let mut rest = lines.iter();
        for end in expected {
            assert!(rest.any(|line| line.ends_with(end)), "{end}: {lines:#?}");
        }
        Ok(())
    }
}

/// What has happened on the board since the last call.
fn events() -> Result<String> {
    let events = fs::read_to_string("/sys/module/test_soc/parameters/events")?;
    Ok(events.trim().to_owned())
}

fn runtime(attribute: &str) -> Result<String> {
    let value = fs::read_to_string(format!("{ENGINE}/power/{attribute}"))?;
    Ok(value.trim().to_owned())
}

fn wait_for_suspend() -> Result {
    wait_until("the engine to suspend", || {
        Ok(runtime("runtime_status")? == "suspended")
    })
}

fn autosuspend(milliseconds: &str) -> Result {
    let path = format!("{ENGINE}/power/autosuspend_delay_ms");
    Ok(fs::write(path, milliseconds)?)
}

fn check_factorials(converter: &Converter) -> Result {
    for (number, factorial) in [(5, 120u32), (12, 479_001_600)] {
        let frame = converter.convert(&[number; 256])?;
        assert_eq!(frame[..4], factorial.to_le_bytes());
    }
    Ok(())
}

fn has_irq_thread() -> Result<bool> {
    let tasks = fs::read_dir("/proc")?.flatten();
    let mut names = tasks.filter_map(|task| fs::read_to_string(task.path().join("comm")).ok());
    Ok(names.any(|name| name.starts_with("irq/") && name.contains("test_pl")))
}

fn jobs(parameter: &str) -> Result {
    let soc = Soc::load(&[], "test_platform", &[parameter])?;
    let before = kernel::interrupts("test_platform")?;
    check_factorials(&soc.converter()?)?;
    assert!(kernel::interrupts("test_platform")? >= before + 2);
    assert_eq!(has_irq_thread()?, parameter == "threaded=1");
    Ok(())
}

fn unbind(parameter: &str) -> Result {
    let soc = Soc::load(&[], "test_platform", &[parameter])?;
    let parent = soc.node()?.parent()?;
    for _ in 0..3 {
        let mut stream = Stream::open(&soc.node()?, Memory::Mmap)?;
        stream.start()?;
        stream.pump(2)?;
        parent.remove(Removal::Unbind)?;
        assert_eq!(events()?, format!("{POWER_ON} {POWER_OFF}"));
        assert_eq!(stream.last_queue().dequeue().err(), Some(Errno::ENODEV));
        assert!(kernel::interrupts("test_platform").is_err());
        parent.restore(Removal::Unbind)?;
    }
    check_factorials(&soc.converter()?)
}

fn power() -> Result {
    let soc = Soc::load(&[], "test_platform", &[])?;
    assert_eq!(runtime("autosuspend_delay_ms")?, "500");
    let _idle = soc.node()?.open()?;
    assert_eq!(events()?, "");

    autosuspend("600000")?;
    drop(soc.converter()?);
    let (first, second) = (soc.converter()?, soc.converter()?);
    autosuspend("0")?;
    drop(first);
    check_factorials(&second)?;
    assert_eq!(events()?, POWER_ON);

    drop(second);
    wait_for_suspend()?;
    assert_eq!(events()?, POWER_OFF);
    Ok(())
}

fn failures() -> Result {
    let soc = Soc::load(&[], "test_platform", &[])?;
    autosuspend("0")?;
    for (step, undone) in [
        ("+core", "assert"),
        ("+io", "+core -core assert"),
        ("+clock", "+core +io assert -io -core"),
        ("low", "+core +io +clock assert -clock -io -core"),
        ("deassert", &format!("+core +io +clock low {POWER_OFF}")),
    ] {
        fs::write("/sys/module/test_soc/parameters/fail", step)?;
        let error = soc.converter().err().and_then(|error| error.errno());
        assert_eq!((error, events()?.as_str()), (Some(Errno::EIO), undone));

        check_factorials(&soc.converter()?)?;
        wait_for_suspend()?;
        assert_eq!(events()?, format!("{POWER_ON} {POWER_OFF}"));
    }
    Ok(())
}

/// Without its clock, the engine forgets that it is to interrupt.
fn sleep() -> Result {
    let soc = Soc::load(&[], "test_platform", &["threaded=1"])?;
    let converter = soc.converter()?;
    assert_eq!(events()?, POWER_ON);
    system::sleep(0)??;
    assert_eq!(events()?, format!("{POWER_OFF} {POWER_ON}"));
    check_factorials(&converter)?;

    autosuspend("0")?;
    drop(converter);
    wait_for_suspend()?;
    events()?;
    system::sleep(0)??;
    assert_eq!(events()?, "");
    Ok(())
}

fn clock_property() -> Result {
    for (board, rate) in [
        (["clock=0", "frequency=19200000"], "clock: 19200000 Hz"),
        (["clock=1", "frequency=27000000"], "clock: 27000000 Hz"),
        (["clock=1", "frequency=0"], "clock: 1000000 Hz"),
    ] {
        let mut soc = Soc::load(&board, "test_platform", &[])?;
        soc.said(&[rate])?;
        check_factorials(&soc.converter()?)?;
    }
    let soc = Soc::load(&["clock=0", "frequency=0"], "test_platform", &[])?;
    assert!(soc.driver.nodes()?.is_empty());
    let deferred = fs::read_to_string("/sys/kernel/debug/devices_deferred")?;
    assert!(deferred.contains("cannot get the clock"), "{deferred}");
    Ok(())
}

fn careless(forgets: bool) -> Result {
    // The kernel looks for firmware below the root of the first process.
    fs::write("/proc/1/root/test-engine.bin", [0; 77])?;
    let _path = Setting::new("/sys/module/firmware_class/parameters/path", "/")?;
    let parameter = format!("forget={}", u8::from(forgets));
    let mut soc = Soc::load(&[], "test_resources", &[&parameter])?;
    soc.said(&[
        "matched: \"ACPI\"",
        "no clock: Some(ENOENT)",
        "optional clock: Ok(())",
        "matched: \"name\"",
        "ready at first: Ok(false)",
        "if on: false",
        "read: Ok(237)",
        "ready: Ok(true)",
        "firmware: Ok(77)",
        "outside: Err(EINVAL)",
        "unaligned: Err(EINVAL)",
        "wide: Ok(1108152157446)",
        "mapped twice: Some(EBUSY)",
        "no registers: Some(EINVAL)",
        "no line: Some(ENOENT)",
        "optional line: Ok(())",
        "no reset: Some(ENOENT)",
        "no interrupt: Some(ENXIO)",
        "second power: Some(EBUSY)",
        "rate: 5000",
        "second interrupt: Err(EBUSY)",
    ])?;
    assert_eq!(events()?, "+core +io +clock low pulse");

    let driver = "/sys/bus/platform/drivers/test_resources";
    fs::write(format!("{driver}/unbind"), "test-engine")?;
    assert_eq!(events()?, "-clock -io -core");
    if !forgets {
        fs::write(format!("{driver}/bind"), "test-engine")?;
        soc.said(&[
            "on: Some(ENODEV)",
            "if on: false",
            "read: Err(ENODEV)",
            "supplies: Err(ENODEV)",
            "clock: Err(ENODEV)",
            "set: Err(ENODEV)",
            "ready: Err(ENODEV)",
            "pulse: Err(ENODEV)",
            "firmware: Err(ENODEV)",
        ])?;
        assert_eq!(events()?, "");
    }

    // The next driver finds each resource free, and the count of runtime PM at zero.
    soc.driver.unload()?;
    soc.driver = Module::load("test_platform", &[])?;
    autosuspend("0")?;
    check_factorials(&soc.converter()?)?;
    wait_for_suspend()?;
    assert_eq!(events()?, format!("high {POWER_ON} {POWER_OFF}"));
    Ok(())
}

fn wire() -> Result {
    let mut soc = Soc::load(&[], "test_i2c", &[])?;
    let mut expected = Vec::new();
    for bytes in ["01", "0201", "030201", "04030201", "0807060504030201"] {
        let read = format!("w1210 &r{}", bytes.len() / 2);
        expected.push(format!("w1210{bytes} {read} {read}"));
    }
    expected.push("w0020010203 w002304 w0020 &r2 w00200bc2 w302405 w302506".into());
    expected.push("w0020 r3 w0023 &r6 w4455".into());
    assert_eq!(events()?, expected.join(" "));
    soc.said(&[
        "matched: 4",
        "read: (1, 1)",
        "read: (201, 102)",
        "read: (30201, 10203)",
        "read: (4030201, 1020304)",
        "read: (807060504030201, 102030405060708)",
        "too wide: Err(ERANGE)",
        "plain: [11, 194, 3]",
        "combined: Ok([4, 5, 6, 0, 0, 0])",
        "too long: Err(EMSGSIZE)",
        "far: Err(ERANGE)",
    ])?;

    // The driver's data can still reach the chip as it is dropped. Nothing later can.
    soc.driver.unload()?;
    assert_eq!(events()?, "w00ff01 wee");
    soc.said(&["last write: Err(ENODEV)", "last transfer: Err(ENODEV)"])
}

fn wire_failures() -> Result {
    // The board tells of a failed second message only by the count.
    let mut soc = Soc::load(&["fail=&r6"], "test_i2c", &[])?;
    soc.said(&["combined: Err(EIO)"])?;
    drop(soc);

    let mut soc = Soc::load(&["fail=w002304"], "test_i2c", &[])?;
    assert!(events()?.ends_with("w0020010203"));
    soc.said(&["Error writing reg 0x0023: -6"])
}

fn aliases() -> Result {
    for (module, expected) in [
        (
            "test_i2c",
            "acpi*:TEST0001:* i2c:test-chip i2c:test-other of:N*T*Ctest,memory of:N*T*Ctest,memoryC*",
        ),
        ("test_platform", "platform:test-engine"),
    ] {
        let info = Tool::new("modinfo").args(["-F", "alias", module]);
        let text = info.run()?.text();
        let mut aliases: Vec<_> = text.lines().collect();
        aliases.sort_unstable();
        assert_eq!(aliases.join(" "), expected);
    }
    Ok(())
}

fn compliance() -> Result {
    let soc = Soc::load(&[], "test_platform", &["threaded=1"])?;
    let node = soc.node()?;
    Compliance::new(&node).streaming(&node, 10)?.run().map(drop)
}
