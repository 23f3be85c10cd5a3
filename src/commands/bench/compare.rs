//! Whether the builds print the same.

use std::collections::BTreeSet;

use propfan_sim::End;

use super::measure::Run;

/// The first line on which the builds disagree.
pub struct Difference {
    /// From 1.
    pub line: usize,
    /// For each run; `None` where its output has ended.
    pub texts: Vec<Option<String>>,
    /// All differences look like times that the program measured.
    pub is_timing: bool,
}

/// A line that is not a timing comes before any that is.
pub fn first_difference(runs: &[Run]) -> Option<Difference> {
    let outputs: Vec<Vec<&[u8]>> =
        runs.iter().map(|run| run.output.split_inclusive(|&byte| byte == b'\n').collect()).collect();
    let mut timing = None;
    for index in 0..outputs.iter().map(Vec::len).max().unwrap_or(0) {
        let lines: Vec<Option<&[u8]>> = outputs.iter().map(|lines| lines.get(index).copied()).collect();
        // A run that was stopped could have gone on to print the rest of any line.
        let could_become = |run: &Run, line: &[u8], other: &[u8]| run.end == End::TimeUp && other.starts_with(line);
        let lines_of = || runs.iter().zip(&lines).map(|(run, line)| (run, line.unwrap_or_default()));
        let unfinished =
            |&(run, line): &(&Run, &[u8])| lines_of().any(|(_, other)| other != line && could_become(run, line, other));
        let distinct: BTreeSet<&[u8]> = lines_of().filter(|it| !unfinished(it)).map(|(_, line)| line).collect();
        if distinct.len() > 1 {
            let texts = lines.iter().map(|line| line.map(|line| line.escape_ascii().to_string())).collect();
            let difference = Difference { line: index + 1, texts, is_timing: looks_like_timing(&distinct) };
            if !difference.is_timing {
                return Some(difference);
            }
            timing.get_or_insert(difference);
        }
    }
    timing
}

/// A wrong build gives one other number, and builds of different speeds give several.
fn looks_like_timing(versions: &BTreeSet<&[u8]>) -> bool {
    let wording = |line: &&[u8]| line.iter().copied().filter(|byte| !b"0123456789 ,._".contains(byte)).collect();
    versions.len() > 2 && versions.iter().map(wording).collect::<BTreeSet<Vec<u8>>>().len() == 1
}
