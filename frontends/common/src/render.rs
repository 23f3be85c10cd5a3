//! Writes a diagnostic for a person, an editor or a script. Each result ends in a line end.

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use crate::{Diagnostic, Severity, Sources, Span};

/// The source lines, with the places underlined.
pub fn human(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> String {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let own_label = diagnostic.labels.iter().find(|label| Some(label.span) == diagnostic.span);
    let primary = diagnostic.span.map(|span| (AnnotationKind::Primary, span, own_label));
    let others = diagnostic.labels.iter().filter(|label| Some(label.span) != diagnostic.span);
    let mut files: Vec<(_, Vec<_>)> = Vec::new();
    for (kind, span, label) in primary.into_iter().chain(others.map(|l| (AnnotationKind::Context, l.span, Some(l)))) {
        let span = sources.original(span);
        let annotation = kind.span(span.range()).label(label.map(|label| label.text.as_str()));
        match files.iter_mut().find(|(file, _)| *file == span.file) {
            Some((_, annotations)) => annotations.push(annotation),
            None => files.push((span.file, vec![annotation])),
        }
    }

    let top = files.is_empty().then(|| Origin::path(sources.top_name()));
    let snippets = files.into_iter().map(|(file, annotations)| {
        let source = sources.get(file);
        Snippet::source(&*source.text).path(&*source.name).annotations(annotations)
    });
    let group = annotate_snippets::Group::with_title(level.primary_title(&diagnostic.message))
        .elements(top)
        .elements(snippets)
        .elements(diagnostic.notes.iter().map(|note| Level::NOTE.message(note)))
        .elements(diagnostic.hint.iter().map(|hint| Level::HELP.with_name("hint").message(hint)));
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    renderer.render(&[group]) + "\n"
}

/// `FILE:LINE:COLUMN: error: TEXT`.
pub fn short(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let (file, line, column) = place(diagnostic, sources);
    format!("{file}:{line}:{column}: {}\n", one_line(diagnostic))
}

/// `FILE:LINE: error: TEXT`, which editors that run flexspin look for. `path` gives a file's name its final form.
pub fn flexspin(diagnostic: &Diagnostic, sources: &Sources, path: impl Fn(&str) -> String) -> String {
    let (file, line, _) = place(diagnostic, sources);
    format!("{}:{line}: {}\n", path(file), one_line(diagnostic))
}

/// One JSON object on one line.
pub fn json(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let (file, line, column) = place(diagnostic, sources);
    let end = diagnostic.span.map(|span| sources.locate_end(span));
    let labels: Vec<_> = diagnostic.labels.iter().map(|label| json_label(label.span, &label.text, sources)).collect();
    let object = json!({
        "severity": diagnostic.severity.name(),
        "message": diagnostic.message,
        "file": file,
        "line": line,
        "column": column,
        "end_line": end.map_or(line, |end| end.line),
        "end_column": end.map_or(column, |end| end.column),
        "hint": diagnostic.hint,
        "notes": diagnostic.notes,
        "labels": labels,
    });
    format!("{object}\n")
}

fn json_label(span: Span, text: &str, sources: &Sources) -> Value {
    let at = sources.locate(span);
    json!({ "message": text, "file": &*sources.get(at.file).name, "line": at.line, "column": at.column })
}

/// A fault of the whole program is put at the start of the top file, so that editors still list it.
fn place<'a>(diagnostic: &Diagnostic, sources: &'a Sources) -> (&'a str, u32, u32) {
    match diagnostic.span.map(|span| sources.locate(span)) {
        Some(at) => (&sources.get(at.file).name, at.line, at.column),
        None => (sources.top_name(), 1, 1),
    }
}

fn one_line(diagnostic: &Diagnostic) -> String {
    let hint = diagnostic.hint.as_ref().map(|hint| format!("; {hint}")).unwrap_or_default();
    format!("{}: {}{hint}", diagnostic.severity.name(), diagnostic.message).replace(char::is_control, " ")
}
