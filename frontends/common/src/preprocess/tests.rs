//! What the preprocessor writes, and where it says that the text came from.

use super::*;
use crate::render;
use propfan_ir::Chip;

#[derive(Default)]
struct Files {
    sources: Sources,
    messages: String,
    exported: Vec<(String, Option<String>)>,
}

impl Environment for Files {
    fn sources(&mut self) -> &mut Sources {
        &mut self.sources
    }
    fn report(&mut self, diagnostic: Diagnostic) {
        self.messages += &render::short(&diagnostic, &self.sources);
    }
    fn include(&mut self, name: &str, _: Span) -> Option<Source> {
        let text = if name == "again" { "#include \"again\"\n#include \"again\"\n" } else { "#define A 5\ninner\n" };
        Some(self.sources.add(name, text))
    }
    fn exported(&mut self) -> &mut Vec<(String, Option<String>)> {
        &mut self.exported
    }
}

impl Files {
    fn run(&mut self, language: Language, text: &str) -> Source {
        let source = self.sources.add("top", text);
        preprocess(&source, language, &Options { build_time: 1_709_211_909, ..Options::new(Chip::P1) }, self)
    }
}

fn words(language: Language, text: &str) -> String {
    let mut files = Files::default();
    let result = files.run(language, text);
    assert_eq!(files.messages, "");
    result.text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn replaces_names_outside_strings_and_comments() {
    let text = "#define A 1 ' one\n#define B (A + B)\nB \"A\" {A} AA $A a ' A\n#3, A\n{\n#error\n}\n";
    assert_eq!(words(Language::Spin, text), "(1 + B) \"A\" {A} AA $A a ' A #3, 1 { #error }");
    assert_eq!(words(Language::Basic, "#define A 1\n{A} /' A '/ A rem A\n"), "{1} /' A '/ 1 rem A");
    assert_eq!(words(Language::Spin2, "#define A 2\n#define B\na b\n"), "2 b");
}

#[test]
fn takes_one_branch() {
    let text = "#ifdef X\n#ifndef X\na\n#else\nb\n#endif\n#elseifdef __P1__\nc\n#elseifndef X\nd\n#else\ne\n#endif\n";
    assert_eq!(words(Language::Spin, text), "c");
}

#[test]
fn knows_the_date_and_place() {
    assert_eq!(words(Language::Spin, "\n__LINE__ __FILE__ __DATE__ __TIME__\n"), r#"2 "top" "2024-02-29" "13:05:09""#);
}

#[test]
fn reads_code_that_is_hidden_from_other_compilers() {
    assert_eq!(
        words(Language::Spin, "{$flexspin\n#ifdef __FLEXSPIN__\na\n#else\n}\nb\n{$flexspin #endif}\nc\n"),
        "a c"
    );
}

#[test]
fn places_survive_includes_and_macros() {
    let mut files = Files::default();
    let result = files.run(Language::Spin, "#include \"other\"\n#define LONGER_NAME A\n x LONGER_NAME y\n");
    let place = |word: &str| {
        let start = result.text.find(word).unwrap();
        let at = files.sources.locate(result.span(start, start + word.len()));
        format!("{}:{}:{}", files.sources.get(at.file).name, at.line, at.column)
    };
    assert_eq!(["inner", "x", "5", "y"].map(place), ["other:2:1", "top:3:2", "top:3:4", "top:3:16"]);
}

#[test]
fn only_exported_macros_reach_the_next_object() {
    let mut files = Files::default();
    files.run(Language::Spin, "#define A 1\n#define B 2\n#pragma exportdef B\n");
    assert_eq!(&*files.run(Language::Basic, "A B\n").text, "A 2\n");
}

#[test]
fn refuses_endless_and_unbalanced_input() {
    let mut files = Files::default();
    files.run(Language::Spin, "#include \"again\"\n#endif\n#ifdef A\n");
    let lines: Vec<_> = files.messages.lines().map(|line| line.split(": ").next().unwrap()).collect();
    assert_eq!(lines, ["again:1:1", "top:2:1", "top:3:1"]);
}
