//! `build`, `check` and `completions`, as a user or a script meets them.

use std::process::Stdio;

use crate::support::Folder;

const HELLO: (&str, &str) = ("hello.bas", "print \"hello\"\n");
const BAD: (&str, &str) = ("bad.spin", "VAR long count\nPUB main\nPRI unused\n  cuont := 1\n");

#[test]
fn build_writes_an_image_beside_the_source() {
    let folder = Folder::with(&[HELLO]);
    assert_eq!(folder.output_of("build hello.bas"), "");
    assert!(folder.read("hello.binary").len() < 1500);
    assert_eq!(folder.output_of("run hello.binary"), "hello\n");
}

#[test]
fn a_failed_build_leaves_the_old_output() {
    let folder = Folder::with(&[BAD, ("bad.binary", "old")]);
    assert_eq!(folder.propfan("build bad.spin").status, 1);
    assert_eq!(folder.read("bad.binary"), b"old");
}

#[test]
fn a_source_is_never_overwritten() {
    let folder = Folder::with(&[HELLO]);
    assert_eq!(folder.propfan("build hello.bas -o ./hello.bas").status, 1);
    assert_eq!(folder.read("hello.bas"), HELLO.1.as_bytes());
}

#[test]
fn check_reports_unused_methods_in_each_format() {
    let folder = Folder::with(&[BAD]);
    let short = folder.propfan("check bad.spin --message-format short");
    assert_eq!((short.status, short.stdout.as_str(), short.stderr.lines().count()), (1, "", 1));
    assert!(short.stderr.starts_with("bad.spin:4:3: error: ") && short.stderr.contains("did you mean `count`?"));
    let json = folder.propfan("check bad.spin --message-format json").stderr;
    assert!(json.contains(r#""line":4"#) && json.contains(r#""end_column":8"#), "{json}");
    assert!(!folder.propfan("check bad.spin").stderr.contains('\x1B'));
    assert!(folder.propfan("check bad.spin --color always").stderr.contains('\x1B'));
}

#[test]
fn misuse_and_missing_files_have_their_own_statuses() {
    let folder = Folder::with(&[HELLO]);
    for arguments in [
        "",
        "biuld hello.bas",
        "build",
        "build hello.bas -O7",
        "build hello.bas -D_BAUD=fast",
        "build hello.bas --target p2 --emit eeprom",
    ] {
        assert_eq!(folder.propfan(arguments).status, 2, "{arguments}");
    }
    for (arguments, named) in [("build absent.spin", "absent.spin"), ("build hello.bas -o no/folder", "no/folder")] {
        let ran = folder.propfan(arguments);
        assert!(ran.status == 1 && ran.stderr.contains(named), "{}", ran.stderr);
    }
}

#[test]
fn emitted_assembly_builds_into_the_same_image() {
    let folder = Folder::with(&[("sum.bas", "dim x as single\nx = getcnt()\nprint left$(\"abc\", 2); x / 3\n")]);
    for (target, assembly) in [("p1", "sum.pasm"), ("p2", "sum.p2asm")] {
        folder.output_of(&format!("build sum.bas --target {target}"));
        folder.output_of(&format!("build sum.bas --target {target} --emit pasm"));
        folder.output_of(&format!("build {assembly} -o again"));
        assert!(folder.read("again") == folder.read("sum.binary"), "{target}");
    }
}

#[test]
fn an_eeprom_image_fills_the_memory_and_sums_to_zero() {
    let folder = Folder::with(&[HELLO]);
    folder.output_of("build hello.bas --emit eeprom");
    let image = folder.read("hello.eeprom");
    assert_eq!((image.len(), image.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte))), (32768, 0));
    assert_eq!(folder.output_of("run hello.eeprom"), "hello\n");
}

#[test]
fn defines_reach_the_preprocessor() {
    let folder = Folder::with(&[("d.spin", "PUB main\nDAT\n#ifdef LOUD\n byte LETTER\n#endif\n")]);
    assert_eq!(folder.output_of("build d.spin -DLOUD -D LETTER=65 --emit dat -o -"), "A");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Folder::with(&[]).command("completions bash").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
