//! The texts of one compilation, and places in them.
//!
//! A frontend reads preprocessed text, which is a source of its own here. It remembers where each piece came from, so
//! a span in it is reported at the place that the programmer wrote.

use std::ops::Range;
use std::sync::Arc;

use propfan_ir::SourcePosition;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A range of bytes in a [`Source`]'s text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, start: usize, end: usize) -> Self {
        Self { file, start: start as u32, end: end as u32 }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<Span> for SourcePosition {
    fn from(span: Span) -> Self {
        Self { file: span.file.0, offset: span.start }
    }
}

impl From<SourcePosition> for Span {
    fn from(position: SourcePosition) -> Self {
        Self { file: FileId(position.file), start: position.offset, end: position.offset }
    }
}

/// A place as a person counts it, from 1, in a file that exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
}

/// A decoded text: every line ends in `\n`, and there is no `\r`. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Source {
    pub id: FileId,
    /// The path, as messages show it.
    pub name: Arc<str>,
    pub text: Arc<str>,
}

impl Source {
    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.id, start, end)
    }

    /// The name without its folders and extension.
    pub fn stem(&self) -> &str {
        std::path::Path::new(&*self.name).file_stem().and_then(|stem| stem.to_str()).unwrap_or(&self.name)
    }
}

/// Preprocessed text from `start` up to the next piece is a copy of `origin`, or replaces the macro there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub start: u32,
    pub origin: Span,
    pub is_copy: bool,
}

#[derive(Debug)]
struct Entry {
    source: Source,
    line_starts: Vec<u32>,
    /// Empty unless this is preprocessed text.
    pieces: Vec<Piece>,
}

#[derive(Debug, Default)]
pub struct Sources {
    entries: Vec<Entry>,
}

impl Sources {
    /// Adds text that [`crate::encoding::decode`] gave. The first one added is the top file.
    pub fn add(&mut self, name: &str, text: &str) -> Source {
        self.add_pieces(name, text, Vec::new())
    }

    pub(crate) fn add_pieces(&mut self, name: &str, text: &str, pieces: Vec<Piece>) -> Source {
        let source = Source { id: FileId(self.entries.len() as u32), name: name.into(), text: text.into() };
        let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        self.entries.push(Entry { source: source.clone(), line_starts, pieces });
        source
    }

    pub fn get(&self, file: FileId) -> &Source {
        &self.entry(file).source
    }

    pub fn iter(&self) -> impl Iterator<Item = &Source> {
        self.entries.iter().map(|entry| &entry.source)
    }

    pub fn top_name(&self) -> &str {
        self.entries.first().map_or("propfan", |entry| &entry.source.name)
    }

    /// The same place before preprocessing, made safe to slice the text with.
    pub fn original(&self, span: Span) -> Span {
        let pieces = &self.entry(span.file).pieces;
        let piece_at = |offset: u32| pieces.partition_point(|p| p.start <= offset).checked_sub(1).map(|at| pieces[at]);
        let mut span = span;
        if let (Some(first), Some(last)) = (piece_at(span.start), piece_at(span.end.saturating_sub(1).max(span.start)))
        {
            let start = first.origin.start + if first.is_copy { span.start - first.start } else { 0 };
            let end =
                if last.is_copy { last.origin.start + span.end.saturating_sub(last.start) } else { last.origin.end };
            let end = if last.origin.file == first.origin.file { end } else { first.origin.end };
            span = Span { file: first.origin.file, start, end };
        }
        let text = &self.get(span.file).text;
        let start = text.floor_char_boundary((span.start as usize).min(text.len().saturating_sub(1)));
        Span::new(span.file, start, text.ceil_char_boundary((span.end as usize).max(start)))
    }

    /// Where `span` starts.
    pub fn locate(&self, span: Span) -> Position {
        let span = self.original(span);
        self.position(span.file, span.start)
    }

    /// The place just after `span`.
    pub fn locate_end(&self, span: Span) -> Position {
        let span = self.original(span);
        self.position(span.file, span.end)
    }

    /// The file and line where `span` starts: cheaper than [`Self::locate`].
    pub fn line_of(&self, span: Span) -> (FileId, u32) {
        let span = self.original(span);
        (span.file, self.entry(span.file).line_starts.partition_point(|&start| start <= span.start) as u32)
    }

    /// A line, counted from 1, without its end.
    pub fn line_text(&self, file: FileId, line: u32) -> &str {
        let entry = self.entry(file);
        let start = line.checked_sub(1).and_then(|index| entry.line_starts.get(index as usize));
        start.and_then(|&start| entry.source.text[start as usize..].lines().next()).unwrap_or("")
    }

    fn position(&self, file: FileId, offset: u32) -> Position {
        let entry = self.entry(file);
        let line = entry.line_starts.partition_point(|&start| start <= offset);
        let before = &entry.source.text[entry.line_starts[line - 1] as usize..offset as usize];
        Position { file, line: line as u32, column: before.chars().count() as u32 + 1 }
    }

    fn entry(&self, file: FileId) -> &Entry {
        &self.entries[file.0 as usize]
    }
}
