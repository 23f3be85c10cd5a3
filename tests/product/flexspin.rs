//! The command lines that flexspin's editors and Makefiles use.

use crate::support::Folder;

const FILES: [(&str, &str); 4] = [
    ("app/top.bas", "dim part as class using \"part.spin\"\ndim a(1)\na(0) = part.seven()\nprint a(0); len(\"é\")\n"),
    ("lib/part.spin", "PUB seven\n  return 7\n"),
    ("bad.spin2", "PUB main()\n  nothing()\n  neither()\n"),
    ("warned.spin", "#warn careful\nPUB main\n"),
];

#[test]
fn flexprop_gets_its_binary_and_listing() {
    let folder = Folder::with(&FILES);
    for chip in ["", "-2"] {
        folder.output_of(&format!("{chip} -l --tabs=8 -D_BAUD=9600 -O1 --charset=utf8 -I lib app/top.bas"));
        assert!(!folder.read("app/top.lst").is_empty());
        assert_eq!(folder.output_of("run --baud 9600 app/top.binary"), "72\n");
    }
}

#[test]
fn the_charset_decides_how_strings_are_stored() {
    let folder = Folder::with(&FILES);
    assert_eq!(folder.output_of("-q --charset=parallax -Llib -o out.binary app/top.bas"), "");
    assert_eq!(folder.output_of("run out.binary"), "71\n");
}

#[test]
fn editors_can_read_the_errors() {
    let folder = Folder::with(&FILES);
    let ran = folder.propfan("-2 -Wabs-paths -Wmax-errors=1 --charset=parallax --sizes --compress bad.spin2");
    let (path, _) = ran.stderr.split_once(":2: error: ").unwrap();
    assert!(ran.status == 1 && std::path::Path::new(path).is_absolute() && ran.stderr.lines().count() == 1);
}

#[test]
fn warnings_can_be_errors() {
    let folder = Folder::with(&FILES);
    assert_eq!(folder.propfan("-Werror warned.spin").status, 1);
    assert!(!folder.path("warned.binary").exists());
    let ran = folder.propfan("warned.spin");
    assert_eq!((ran.status, ran.stderr.as_str()), (0, "warned.spin:1: warning: careful\n"));
}

#[test]
fn the_extension_may_be_left_out() {
    assert_eq!(Folder::with(&FILES).output_of("-f lib/part"), "lib/part.spin\n");
}

#[test]
fn an_unsupported_flag_is_named() {
    let ran = Folder::with(&FILES).propfan("-2 -H 0x10000 bad.spin2");
    assert!(ran.status == 2 && ran.stderr.contains("-H"));
}

#[test]
fn the_sources_can_be_listed_and_archived() {
    let folder = Folder::with(&FILES);
    assert_eq!(folder.output_of("-f -L lib app/top.bas").replace('\\', "/"), "app/top.bas\nlib/part.spin\n");
    folder.output_of("--zip -L lib app/top.bas");
    let archive = String::from_utf8_lossy(&folder.read("app/top.zip")).into_owned();
    assert!(archive.starts_with("PK") && archive.contains("part.spinPUB seven"));
}

#[cfg(unix)]
#[test]
fn the_program_name_selects_this_form() {
    let folder = Folder::with(&FILES);
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_propfan"), folder.path("fastspin")).unwrap();
    let output = std::process::Command::new(folder.path("fastspin")).arg("--version").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("FlexSpin"));
}
