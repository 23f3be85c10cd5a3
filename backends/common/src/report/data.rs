//! The part of a listing that shows assembled data: each source line beside its addresses and its bytes.

use std::fmt::Write;

use propfan_ir::DataLine;

use super::SourceLines;

/// As many as fit before the source. Longer data goes on in wider rows.
const BYTES_BESIDE_SOURCE: usize = 8;
const BYTES_IN_ROW: usize = 32;

/// Lists `bytes`, which lie at the hub address `start` and were assembled from `lines`.
pub fn list_data(start: u32, bytes: &[u8], lines: &[DataLine], sources: &dyn SourceLines, listing: &mut String) {
    let (mut listed, mut file) = (0, String::new());
    for line in lines {
        let (offset, end) = (line.offset as usize, (line.offset + line.size) as usize);
        let Some(own) = bytes.get(offset..end).filter(|_| offset >= listed) else { break };
        rows(start + listed as u32, None, &bytes[listed..offset], listing);
        listed = end;

        let (place, text) = sources.line_at(line.position);
        let name = place.rsplit_once(':').map_or("", |(name, _)| name);
        if name != file {
            file = name.to_owned();
            let _ = writeln!(listing, "{:28}' {place}", "");
        }
        // Single bytes take more columns.
        let beside = if own.len().is_multiple_of(4) { BYTES_BESIDE_SOURCE } else { BYTES_BESIDE_SOURCE / 2 };
        let (first, rest) = own.split_at(own.len().min(beside));
        let first_row = row(start + line.offset, line.cog, first, own.len().is_multiple_of(4));
        let _ = writeln!(listing, "{first_row:<28}{}", text.trim_end());
        rows(start + line.offset + beside as u32, line.cog.map(|cog| cog + beside as u32 / 4), rest, listing);
    }
    rows(start + listed as u32, None, &bytes[listed..], listing);
}

fn rows(hub: u32, cog: Option<u32>, bytes: &[u8], listing: &mut String) {
    for (distance, chunk) in (0..).step_by(BYTES_IN_ROW).zip(bytes.chunks(BYTES_IN_ROW)) {
        let text = row(hub + distance, cog.map(|cog| cog + distance / 4), chunk, bytes.len().is_multiple_of(4));
        let _ = writeln!(listing, "{text}");
    }
}

fn row(hub: u32, cog: Option<u32>, bytes: &[u8], as_longs: bool) -> String {
    let mut text = format!("{hub:05x} {}", cog.map_or_else(|| "   ".to_owned(), |cog| format!("{cog:03x}")));
    for number in bytes.chunks(if as_longs { 4 } else { 1 }) {
        text.push(' ');
        for byte in number.iter().rev() {
            let _ = write!(text, "{byte:02x}");
        }
    }
    text
}
