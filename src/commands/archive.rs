//! Packs a program's files into a zip archive, uncompressed, for flexspin's `--zip`.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};

/// The first file is the top one. Files below its folder keep their relative paths, and others join it there, where
/// the search for objects will find them.
pub fn zip(files: &[PathBuf]) -> Result<Vec<u8>> {
    const VERSION: u16 = 20;
    const UTF8_NAMES: u16 = 1 << 11;
    const FIRST_OF_JANUARY_1980: u16 = 0x21;
    let halves = |numbers: &[u16]| numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>();
    let longs =
        |numbers: &[usize]| numbers.iter().flat_map(|&number| (number as u32).to_le_bytes()).collect::<Vec<_>>();

    let folder = files.first().and_then(|top| top.parent()).unwrap_or(Path::new(""));
    let (mut archive, mut directory, mut names) = (Vec::new(), Vec::new(), Vec::new());
    for path in files {
        let is_below = |relative: &&Path| relative.components().all(|part| matches!(part, Component::Normal(_)));
        let name = path.strip_prefix(folder).ok().filter(is_below).or(path.file_name().map(Path::new)).unwrap_or(path);
        let name = name.to_string_lossy().replace('\\', "/");
        anyhow::ensure!(!names.contains(&name), "two files would both be `{name}` in the archive");
        let bytes = std::fs::read(path).with_context(|| format!("cannot read `{}`", path.display()))?;
        let description = [
            halves(&[VERSION, UTF8_NAMES, 0, 0, FIRST_OF_JANUARY_1980]),
            longs(&[crc32fast::hash(&bytes) as usize, bytes.len(), bytes.len()]),
            halves(&[name.len() as u16, 0]),
        ]
        .concat();
        let place = [halves(&[0, 0, 0]), longs(&[0, archive.len()])].concat();
        directory.extend([&b"PK\x01\x02"[..], &halves(&[VERSION]), &description, &place, name.as_bytes()].concat());
        archive.extend([&b"PK\x03\x04"[..], &description, name.as_bytes(), &bytes].concat());
        names.push(name);
    }
    let count = names.len() as u16;
    let end = [halves(&[0, 0, count, count]), longs(&[directory.len(), archive.len()]), halves(&[0])].concat();
    Ok([&archive, &directory, &b"PK\x05\x06"[..], &end].concat())
}
