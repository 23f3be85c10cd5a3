//! The sources under `runtime/`, which are part of the binary.

use propfan_ir::Chip;

struct Embedded {
    name: &'static str,
    bytes: &'static [u8],
}

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

/// One of the embedded files.
#[derive(Clone, Copy)]
pub struct File(&'static Embedded);

impl File {
    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub fn bytes(self) -> &'static [u8] {
        self.0.bytes
    }

    pub fn stem(self) -> &'static str {
        self.name().rsplit_once('.').map_or(self.name(), |(stem, _)| stem)
    }
}

impl PartialEq for File {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for File {}

impl std::hash::Hash for File {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

/// The file of routines, which only frontends and other routines can ask for.
pub fn routines(stem: &str) -> Option<File> {
    ROUTINES.iter().map(File).find(|file| file.stem() == stem)
}

pub fn objects() -> impl Iterator<Item = File> {
    OBJECTS.iter().map(File)
}

/// A bundled object. Where there is one in Spin and one in Spin2, the chip decides.
pub fn object(stem: &str, chip: Chip) -> Option<File> {
    let versions = objects().filter(|file| file.stem().eq_ignore_ascii_case(stem));
    versions.max_by_key(|file| file.name().ends_with(".spin2") == (chip == Chip::P2))
}
