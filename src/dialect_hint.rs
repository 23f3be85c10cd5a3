//! Tells the author of a refused program when flexspin's dialect has what it uses.
//!
//! The program is simply checked again in that dialect, so no frontend needs to know what the other one allows.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::{Compilation, Diagnostic};

const HINT: &str = "flexspin's dialect has this: add `--flexspin`";

fn line_of(diagnostic: &Diagnostic, compilation: &Compilation) -> Option<(Arc<str>, u32)> {
    let (file, line) = compilation.sources.line_of(diagnostic.span?);
    Some((compilation.sources.get(file).name.clone(), line))
}

/// Adds the hint to each error of `official` on a line that draws no remark in `dialect`.
pub fn add_hints(official: &mut Compilation, dialect: &Compilation) {
    let lines = |compilation: &Compilation, only_errors: bool| -> BTreeSet<_> {
        let chosen = compilation.diagnostics.iter().filter(|diagnostic| diagnostic.is_error() || !only_errors);
        chosen.map(|diagnostic| line_of(diagnostic, compilation)).collect()
    };
    // A new error may have ended the second check before it came to the old ones.
    if !lines(dialect, true).is_subset(&lines(official, true)) {
        return;
    }
    let remarked = lines(dialect, false);
    let mut diagnostics = std::mem::take(&mut official.diagnostics);
    for error in diagnostics.iter_mut().filter(|diagnostic| diagnostic.is_error() && diagnostic.span.is_some()) {
        error.hint = match error.hint.take() {
            hint if remarked.contains(&line_of(error, official)) => hint,
            Some(hint) if hint.contains("--flex") => Some(hint),
            Some(hint) if hint.ends_with('?') => Some(format!("{hint} If not, {HINT}")),
            Some(hint) => Some(format!("{hint}; {HINT}")),
            None => Some(HINT.into()),
        };
    }
    official.diagnostics = diagnostics;
}
