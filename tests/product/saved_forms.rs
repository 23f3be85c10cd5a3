//! However an editor saved a source, it gives the same image.

use propfan::{Chip, InMemory, Settings};

use crate::support::compile;

const SOURCES: [(&str, Chip, &str); 3] = [
    ("top.spin", Chip::P1, "' Été\nPUB main\n  repeat 3\n    outa := text[cnt & 3]\nDAT\ntext byte \"25°±\"\n"),
    ("top.spin2", Chip::P2, "' Été\nPUB main()\n  repeat 3\n    outa := text[getct() & 3]\nDAT\ntext byte \"25°±\"\n"),
    ("top.bas", Chip::P1, "' Été\nfor i = 1 to 3\n  print \"25°±\"; i\nnext\n"),
];

fn forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    vec![
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16LE without a mark", text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("Windows-1252", text.chars().map(|c| c as u8).collect()),
        ("lone CR", text.replace('\n', "\r").into()),
        ("mixed line ends", text.replacen('\n', "\r", 1).replacen('\n', "\r\n", 1).into()),
        ("no last line end", text.trim_end().into()),
        ("hard spaces", text.replace(' ', "\u{A0}").into()),
        ("tabs", text.replace("  ", "\t").into()),
        ("a final Ctrl-Z", format!("{text}\u{1A}").into()),
    ]
}

#[test]
fn a_file_that_is_not_text_gets_one_message() {
    let files = InMemory::default().with("top.spin", (0..4000u32).map(|n| (n * n % 37) as u8).collect::<Vec<_>>());
    let messages = compile("top.spin", &Settings::new(Chip::P1), &files).unwrap_err();
    assert_eq!(messages, "top.spin:1:1: error: `top.spin` is not a text file\n");
}

#[test]
fn every_form_gives_the_same_image() {
    for (name, chip, text) in SOURCES {
        let image = |bytes: Vec<u8>| {
            compile(name, &Settings::new(chip), &InMemory::default().with(name, bytes)).map(|p| p.image)
        };
        let plain = image(text.into()).unwrap();
        for (form, bytes) in forms(text) {
            assert_eq!(image(bytes).as_ref(), Ok(&plain), "{name} saved with {form}");
        }
    }
}
