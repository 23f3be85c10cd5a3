//! The assembler's bytes. In `tests/assembly`, each line's bytes follow it in a comment, as `'= ` and little-endian
//! numbers in hexadecimal; together they are the whole DAT block.

use std::path::Path;

use propfan::{Chip, Goal, InMemory, Settings};
use propfan_isa::{p1, p2};

use crate::support::{Folder, Random, compile};

fn assemble(name: &str, source: &str, chip: Chip) -> Result<Vec<u8>, String> {
    let settings = Settings { goal: Goal::Dat, ..Settings::new(chip) };
    compile(name, &settings, &InMemory::default().with(name, source)).map(|program| program.dat)
}

#[test]
fn lines_give_the_bytes_beside_them() {
    let mut files = 0;
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/assembly")).unwrap() {
        let path = entry.unwrap().path();
        let (name, source) = (path.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        let chip = if name.ends_with(".spin") { Chip::P1 } else { Chip::P2 };
        let mut bytes = &assemble(name, &source, chip).unwrap()[..];
        for line in source.lines() {
            for number in line.split_once("'= ").map_or("", |(_, numbers)| numbers).split_whitespace() {
                let wanted = &u32::from_str_radix(number, 16).unwrap().to_le_bytes()[..number.len() / 2];
                assert_eq!(bytes.split_off(..wanted.len()), Some(wanted), "{name}: {line}");
            }
        }
        assert!(bytes.is_empty(), "{name} has more bytes");
        files += 1;
    }
    assert!(files >= 2);
}

fn assert_round_trip(name: &str, chip: Chip, longs: &[u32], disassemble: fn(u32) -> String) {
    let source: String = longs.iter().map(|&long| format!("  {}\n", disassemble(long))).collect();
    let bytes = assemble(name, &source, chip).unwrap();
    assert_eq!(bytes.len(), 4 * longs.len());
    for (&long, again) in longs.iter().zip(bytes.as_chunks().0) {
        assert_eq!(u32::from_le_bytes(*again), long, "{}", disassemble(long));
    }
}

#[test]
fn any_p1_long_is_assembled_from_its_text() {
    for mut random in Random::rounds() {
        let longs: Vec<u32> = (0..4000).map(|_| random.bits()).collect();
        assert_round_trip("all.pasm", Chip::P1, &longs, p1::disassemble);
    }
}

/// Relative targets depend on the place of the line, so the files in `tests/assembly` cover those.
#[test]
fn every_p2_opcode_is_assembled_from_its_text() {
    for mut random in Random::rounds() {
        let variants = p2::Opcode::ALL.iter().flat_map(|opcode| [opcode.info(); 12]);
        let longs = variants.map(|info| info.bits | random.bits() & !info.mask);
        let is_relative = |long: &u32| {
            p2::Instruction::decode(*long).is_some_and(|it| matches!(it.s, propfan_isa::Operand::Relative(_)))
        };
        let longs: Vec<u32> = longs.filter(|long| !is_relative(long)).collect();
        assert_round_trip("all.p2asm", Chip::P2, &longs, |long| p2::disassemble(long, 0));
    }
}

fn listing_of(source: &str) -> String {
    let settings = Settings { goal: Goal::Described, ..Settings::new(Chip::P2) };
    compile("top.spin2", &settings, &InMemory::default().with("top.spin2", source)).unwrap().listing
}

#[test]
fn a_listing_has_the_source_and_the_registers_of_a_dat_block() {
    let block = "DAT\n  org 2\nentry drvnot #5 ' blink\n  jmp #entry\ntable long 1, 2, 3\n";
    for methods in ["", "PUB main()\n  coginit(16, @entry, 0)\n"] {
        let listing = listing_of(&format!("{methods}{block}"));
        let rows: Vec<_> = listing.lines().filter_map(|line| line.get(6..)).collect();
        for wanted in [
            "002 fd640a5f          entry drvnot #5 ' blink",
            "004 00000001 00000002 table long 1, 2, 3",
            "006 00000003",
        ] {
            assert!(rows.contains(&wanted), "{wanted}\n{listing}");
        }
    }
}

#[test]
fn assembly_alone_is_only_its_bytes_in_flexspins_dialect() {
    let folder = Folder::with(&[("top.spin2", "CON _clkfreq = 200_000_000\nDAT\n  drvh #1\n  jmp #$\n")]);
    folder.output_of("build --flexspin top.spin2");
    assert_eq!(folder.read("top.binary"), [0xFD64_0259_u32, 0xFD9F_FFFC].map(u32::to_le_bytes).concat());
}
