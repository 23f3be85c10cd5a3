//! Input past a limit of docs/limits.md is refused in words that name the limit.

use propfan::{Chip, InMemory, Settings};

use crate::support::compile;

fn assert_refused(top: &str, files: InMemory, words: &str) {
    let messages = compile(top, &Settings::new(Chip::P2), &files).expect_err("it is past a limit");
    assert!(messages.contains(words), "no `{words}` in\n{}", messages.chars().take(500).collect::<String>());
}

fn assert_text_refused(name: &str, text: &str, words: &str) {
    assert_refused(name, InMemory::default().with(name, text), words);
}

#[test]
fn too_much_source_or_data() {
    assert_text_refused("top.spin", &"' remark\n".repeat(1_000_000), "8 MB of source");
    assert_text_refused("top.bas", &"a=a+1\n".repeat(200_001), "more than 1000000 names");
    let objects: String = (0..17).map(|n| format!("  o{n} : \"data\" | N = {n}\n")).collect();
    let files = InMemory::default().with("top.spin2", format!("PUB main()\nOBJ\n{objects}"));
    let files = files.with("data.spin2", "CON N = 0\nPUB f()\nDAT\n  long N[125_000]\n");
    assert_refused("top.spin2", files, "8 MB of source");
}

#[test]
fn deep_nesting() {
    let deep = |opening: &str, inside: &str, closing: &str| opening.repeat(5000) + inside + &closing.repeat(5000);
    assert_text_refused("top.spin", &format!("PUB main\n  outa := {}", deep("(", "1", ")")), "more than 1000");
    assert_text_refused("top.spin2", &format!("DAT long {}", deep("- ", "1", "")), "more than 1000");
    assert_text_refused("top.bas", &format!("outa = {}", deep("(", "1", ")")), "more than 250");
    assert_text_refused("top.bas", &deep("do\n", "", "loop\n"), "more than 100");
    let blocks: String = (1..200).map(|depth| " ".repeat(depth) + "repeat\n").collect();
    assert_text_refused("top.spin2", &format!("PUB main()\n{blocks}"), "100");
}

#[test]
fn endless_includes_macros_and_objects() {
    assert_text_refused("top.spin", "#include \"top.spin\"\n", "nested too deeply");
    let macros: String = (1..39).map(|n| format!("#define m{n} m{0} m{0}\n", n - 1)).collect();
    let text = format!("#define m0 {}\n{macros}print m38\n", "1".repeat(1000));
    assert_text_refused("top.bas", &text, "too much text");
    let object = |n: u32| format!("OBJ child : \"o{}\"\nPUB main\n", n + 1);
    let files = (0..70).fold(InMemory::default(), |files, n| files.with(format!("o{n}.spin"), object(n)));
    assert_refused("o0.spin", files, "nested 64 deep");
}

#[test]
fn huge_arrays() {
    assert_text_refused("top.spin", "VAR long a[$4000_0000]\nPUB main\n", "from 0 to 16777216");
    assert_text_refused("top.spin2", "DAT long 0[$4000_0000]\n", "larger than 1048576 bytes");
    assert_text_refused("top.bas", "dim a(100000, 100000)\n", "far too large");
}

#[test]
fn too_many_operations() {
    let text = "PUB main() | a\n".to_owned() + &"  repeat a from a to a + 1\n    a++\n".repeat(40_000);
    assert_text_refused("top.spin2", &text, "the limit is 300000");
}

#[test]
fn more_methods_than_a_pointer_can_tell_apart() {
    let methods: String = (0..4096).map(|n| format!("PUB f{n}()\n  outa := @f{}\n", n + 1)).collect();
    assert_text_refused("top.spin2", &(methods + "PUB f4096()\n"), "more than 4095 methods");
}

#[test]
fn huge_structures_and_parameter_lists() {
    let names = |count| Vec::from_iter((0..count).map(|n| format!("n{n}"))).join(", ");
    assert_text_refused(
        "top.spin2",
        &format!("{{Spin2_v46}}\nCON struct s({})\n", names(4097)),
        "at most 4096 members",
    );
    let (all, arguments) = (names(300), vec!["ina"; 300].join(", "));
    let text =
        format!("sub for \"noinline\" f({all})\noutb = {}\nend sub\nf({arguments})\n", all.replace(", ", "\noutb = "));
    assert_text_refused("top.bas", &text, "more parameters and results than the cog has registers for");
}
