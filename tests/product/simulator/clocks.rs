//! The clock that a program sets, and the serial rates that follow from it.

use propfan_sim::{Buffers, Chip, Device, End, Options, Pins, Simulator};

use crate::support::{Folder, long_at};

const PLL_160: u32 = 0x0100_07FB;

fn run_image(image: &[u8]) -> propfan_sim::Outcome {
    Simulator::new(Chip::P2, image, Options::default()).unwrap().run(&mut Buffers::default())
}

#[test]
fn clkset_supplies_a_source_where_flexspin_does() {
    let folder = Folder::with(&[
        ("pll.spin2", "PUB main()\n  clkset($010007f8, 160_000_000)\n"),
        ("pll.spin", "PUB main\n  clkset($010007f8, 160_000_000)\n"),
        ("pll.bas", "clkset(&h010009f8, 200_000_000)\n"),
        ("internal.bas", "clkset(0, 20_000_000)\n"),
    ]);
    for (arguments, megahertz) in
        [("pll.spin2", 20), ("pll.spin2 --flexspin", 160), ("pll.spin", 160), ("pll.bas", 200), ("internal.bas", 20)]
    {
        let ran = folder.propfan(&format!("run {arguments} --target p2 --stats"));
        assert!(ran.status == 0 && ran.stderr.contains(&format!(" at {megahertz} MHz")), "{arguments}: {}", ran.stderr);
    }
}

#[test]
fn a_source_that_is_off_is_a_fault() {
    let folder = Folder::with(&[
        ("no_pll.spin2", "PUB main()\n  hubset(%10_11)\n"),
        ("no_crystal.spin2", "PUB main()\n  hubset(%00_10)\n"),
        ("no_pll.spin", "PUB main\n  clkset($2F, 80_000_000)\n"),
    ]);
    for arguments in ["no_pll.spin2", "no_crystal.spin2", "no_pll.spin", "no_pll.spin --bytecode"] {
        let ran = folder.propfan(&format!("run {arguments}"));
        assert!(ran.status == 3 && ran.stderr.contains("stops a chip"), "{arguments}: {}", ran.stderr);
    }
}

#[test]
fn in_flexspins_dialect_a_loader_may_patch_the_clock() {
    let folder = Folder::with(&[
        ("plain.spin2", "CON _clkfreq = 200_000_000\nPUB main()\n"),
        ("changing.spin2", "CON _clkfreq = 200_000_000\nPUB main()\n  clkset($010007fb, 160_000_000)\n"),
    ]);
    let image_of = |name: &str| {
        folder.output_of(&format!("build {name}.spin2 --flexspin"));
        folder.read(&format!("{name}.binary"))
    };
    let words =
        |memory: &[u8], addresses: &[usize]| addresses.iter().map(|&at| long_at(memory, at)).collect::<Vec<_>>();
    let mut image = image_of("plain");
    assert_eq!(words(&image, &[0x14, 0x18]), [200_000_000, 0x0100_09FB]);
    image[0x14..0x1C].copy_from_slice(&[160_000_000, PLL_160 & !3].map(u32::to_le_bytes).concat());
    let patched = run_image(&image);
    assert_eq!((patched.frequency, words(&patched.memory, &[0x44, 0x40])), (160_000_000, vec![160_000_000, PLL_160]));
    assert_eq!(words(&run_image(&image_of("changing")).memory, &[0x14, 0x18]), [160_000_000, PLL_160]);
}

#[test]
fn serial_output_on_an_rc_clock_draws_a_warning() {
    let printing = "OBJ out : \"console\"\nPUB main()\n  out.start()\n  out.tx(65)\n";
    let folder = Folder::with(&[
        ("rc.spin", printing),
        ("rc.spin2", printing),
        ("crystal.spin2", &format!("CON _clkfreq = 20_000_000\n{printing}")),
        ("later.spin2", &format!("{printing}  clkset($010007fb, 160_000_000)\n")),
        ("silent.spin", "OBJ out : \"console\"\nPUB main\n"),
    ]);
    let warns = |arguments: &str| folder.propfan(&format!("build {arguments}")).stderr.contains("RC clock");
    assert_eq!(["rc.spin", "rc.spin --bytecode", "rc.spin2"].map(warns), [true; 3]);
    assert_eq!(["crystal.spin2", "later.spin2", "silent.spin", "rc.spin2 --flexspin"].map(warns), [false; 4]);
}

#[test]
fn a_p1s_console_and_debug_share_a_rate_that_run_knows() {
    let source = "CON _clkfreq = 80_000_000, DEBUG_BAUD = 19_200\nOBJ out : \"console\"\nPUB main()\n  out.tx(60)\n  debug(\"U\")\n";
    let folder = Folder::with(&[("mixed.spin2", source)]);
    assert_eq!(folder.output_of("run mixed.spin2 --target p1 -g"), "<Cog0  U\n");
    assert_eq!(folder.output_of("run mixed.spin2 --target p1 -g --baud 19200"), "<Cog0  U\n");
}

/// When the P1's receive pin falls, in picoseconds.
#[derive(Default)]
struct Falls {
    is_high: bool,
    times: Vec<u64>,
}

impl Device for Falls {
    fn react(&mut self, picoseconds: u64, pins: Pins) -> Pins {
        if std::mem::replace(&mut self.is_high, pins.high >> 31 & 1 != 0) && !self.is_high {
            self.times.push(picoseconds);
        }
        Pins::default()
    }
}

/// The simulated host starts a byte only when the program is looking, so any lateness shows as a gap.
#[test]
fn a_p1_takes_a_block_with_no_gap_between_its_bytes() {
    let source = "CON _clkfreq = 80_000_000\nOBJ serial : \"<runtime>/serial\"\nVAR byte block[8]\nPUB main() | i\n  \
                  serial.rx_block(@block, 8)\n  repeat 8 with i\n    serial.tx(block[i])\n";
    let folder = Folder::with(&[("block.spin2", source)]);
    for (level, baud) in [("0", 115_200), ("s", 230_400), ("2", 230_400)] {
        folder.output_of(&format!("build block.spin2 --target p1 -O{level} -D_BAUD={baud}"));
        // Each of these has one fall, its start bit.
        let sent = [0x00, 0x80, 0xFF, 0xF0, 0x00, 0x00, 0xFE, 0xC0];
        let (mut host, mut falls) = (Buffers::with_input(&sent), Falls::default());
        let simulator = Simulator::new(Chip::P1, &folder.read("block.binary"), Options { baud, ..Options::default() });
        assert_eq!(simulator.unwrap().run_wired(&mut host, Some(&mut falls)).end, End::Stopped);
        assert_eq!((host.output, falls.times.len()), (sent.to_vec(), 8));
        let longest = falls.times.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap();
        assert!(longest * u64::from(baud) <= 10_100_000_000_000, "-O{level}: {longest} ps");
    }
}
