//! BASM's and SPOT's faults and files, through the command.

use crate::support::Folder;

const TARGETS: [&str; 2] = ["p1", "p2"];

#[test]
fn a_fault_names_its_line_and_keeps_what_was_printed() {
    let cases = [
        ("x.spot", "SAY 1\nSAY C4\n", "x.spot:2: the card has never been written"),
        ("x.spot", "SAY 1\nWRITE 0,C1\nDIV 5,C1,C2\n", "x.spot:3: division by zero"),
        ("x.spot", "SAY 1\nWRITE \"a\",C1\nINC C1\n", "x.spot:3: a number is needed"),
        ("x.spot", "SAY 1\nPOP C1\n", "x.spot:2: the stack is empty"),
        ("x.spot", "SAY 1\nagain:\nGOSUB again\n", "x.spot:3: the stack is full"),
        ("x.spot", "SAY 1\nWRITE-TO-IND 1,-1,0\n", "x.spot:2: there is no card"),
        ("x.spot", "SAY 1\nJUMP-IF-LT end,1,\"a\"\nend:\n", "x.spot:2: a string cannot be ordered"),
        ("x.spot", "SAY 1\nNEXT\n", "x.spot:2: there is no input file"),
        ("x.basm", "x\n1\n.ops\nprt 1\nret\n", "x.basm:5: the stack holds no return address"),
        ("x.basm", "x\n1\n.ops\nprt 1\nprt a0\n", "x.basm:5: the address is outside the data"),
        ("x.basm", "x\n1\n.ops\nprt 1\ninc a0\njmp a0\n", "x.basm:6: the register holds no address"),
        ("x.basm", "x\n1\n.ops\nprt 1\nfopen 0\n", "x.basm:5: there is no file 0"),
    ];
    for ((name, source, message), target) in cases.into_iter().zip(TARGETS.into_iter().cycle()) {
        let ran = Folder::with(&[(name, source)]).propfan(&format!("run {name} --target {target}"));
        assert_eq!((ran.status, ran.stdout.as_str()), (3, "1"), "{source}");
        assert!(ran.stderr.contains(message), "{}", ran.stderr);
    }
}

#[test]
fn high_memory_is_a_fault_only_on_the_p1() {
    let folder = Folder::with(&[("x.basm", "x\n1\n.ops\ncpy acc 255\nmemw @50000\nmemr @50000\nprtc acc\n")]);
    assert_eq!(folder.propfan("run x.basm").stdout, "ÿ");
    let ran = folder.propfan("run x.basm --target p1");
    assert!(ran.status == 3 && ran.stderr.contains("x.basm:5: the address is beyond"), "{}", ran.stderr);
}

#[test]
fn records_may_be_as_a_spreadsheet_saves_them() {
    let program = include_str!("../../examples/stock.spot");
    let folder =
        Folder::with(&[("x.spot", program), ("x.csv", "\u{feff}bolts,3\r\n\"nuts, \"\"big\"\"\",-1\r\n,\r\n\r\n")]);
    for target in TARGETS {
        let ran = folder.propfan(&format!("run x.spot --file x.csv --target {target}"));
        assert_eq!(ran.stdout, "bolts: 3\nnuts, \"big\": -1\ntotal: 2\n", "{}", ran.stderr);
    }
}

#[test]
fn strings_from_a_long_file_are_collected() {
    let program = "READ-PROP 1,C1\nmore:\nREAD-PROP 1,C2\nNEXT\nJUMP-IF-EOF end\nJUMP more\nend:\nSAY C1\n";
    let records = format!("first\n{}", format!("{}\n", "x".repeat(200)).repeat(25));
    let ran = Folder::with(&[("x.spot", program), ("x.csv", &records)]).propfan("run x.spot --file x.csv");
    assert_eq!((ran.status, ran.stdout.as_str()), (0, "first"), "{}", ran.stderr);
}

#[test]
fn time_starts_at_zero_and_debug_shows_the_registers() {
    let folder = Folder::with(&[("x.basm", "x\n1\n.ops\ncpy d0 9\ncpy d3 7\ntime\ndec a1\ndebug\n")]);
    for target in TARGETS {
        let ran = folder.propfan(&format!("run x.basm --target {target}"));
        assert_eq!(ran.stdout, "pc=9 acc=0 d0=0 d1=0 d2=0 d3=7 a0=0 a1=65535 sp=65535 fp=65535 overflow=1\n");
    }
}

#[test]
fn a_file_that_cannot_be_opened_is_refused_before_the_run() {
    let ran = Folder::with(&[("x.spot", "SAY 1\n")]).propfan("run x.spot --file absent.csv");
    assert!(ran.status == 1 && ran.stdout.is_empty() && ran.stderr.contains("absent.csv"), "{}", ran.stderr);
}

#[test]
fn bench_serves_files_and_reports_faults() {
    let folder = Folder::with(&[("x.spot", include_str!("../../examples/stock.spot")), ("x.csv", "a,1\n")]);
    assert!(folder.output_of("bench x.spot --file x.csv").contains("the same 14 bytes"));
    assert_eq!(folder.propfan("bench x.spot").status, 3);
}

#[test]
fn reads_of_every_length_cross_the_blocks_in_which_files_are_served() {
    let text: String = (0..700u32).map(|index| char::from(b'!' + (index % 89) as u8)).collect();
    // The last two run past the end of the file.
    let read = |count| format!("cpy acc {count}\nfiler 0 @512\nmemp @512\n");
    let reads: String = [0, 1, 62, 63, 64, 65, 127, 128, 255, 9].map(read).concat();
    let folder = Folder::with(&[("x.basm", &format!("x\n1\n.ops\nfopen 0\n{reads}")), ("x.txt", &text)]);
    for target in ["p1", "p2"] {
        assert_eq!(folder.output_of(&format!("run x.basm --target {target} --file x.txt")), text);
    }
}
