//! `run --checks`, and the stack analysis that every build makes.

use crate::support::Folder;

/// The messages of a program that must fail a check, which are the same on both chips and at both ends of optimisation.
fn failure(name: &str, source: &str) -> String {
    let folder = Folder::with(&[(name, source)]);
    let runs = ["p1 -O2", "p2 -O0"].map(|way| folder.propfan(&format!("run {name} --checks --target {way}")));
    for ran in &runs {
        assert_eq!(ran.status, 3, "{}", ran.stderr);
        assert_eq!(ran.stderr, runs[0].stderr);
    }
    runs[0].stderr.clone()
}

fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in\n{text}"));
}

#[test]
fn an_index_is_reported_with_its_call_chain_through_inlining_and_traps() {
    let source = "VAR long table[4]\nPUB main\n  \\fill(cogid + 4)\n  repeat\nPRI fill(last) | i\n  repeat i from 0 to last\n    \
                  put(i)\nPRI put(i)\n  table[i] := i\n";
    let chain = ["in `top.put`, on cog 0", "called from `top.fill` at top.spin:7", "from `top.main` at top.spin:3"];
    assert_has(&failure("top.spin", source), &[&["index out of bounds", "top.spin:9:"], &chain[..]].concat());
}

#[test]
fn division_by_zero_in_another_cog_ends_the_run() {
    let source = "VAR long stack[40], q\nPUB main()\n  cogspin(newcog, divide(0), @stack)\n  repeat\nPRI divide(d)\n  q := 7 / d\n";
    assert_has(&failure("top.spin2", source), &["division by zero", "top.spin2:6:", "`top.divide`, on cog 1"]);
}

#[test]
fn nil_is_caught_as_data_and_as_a_routine() {
    assert_has(&failure("top.bas", "dim p as integer ptr\np(1) = 5\n"), &["nil pointer", "top.bas:2:"]);
    assert_has(&failure("top.spin2", "PUB main() | p\n  p(1)\n"), &["nil pointer", "top.spin2:2:"]);
}

#[test]
fn a_second_delete_is_reported_at_the_programs_own_line() {
    let source = "var p = new integer(2)\ndelete p\ndelete p\n";
    assert_has(&failure("top.bas", source), &["delete of something", "top.bas:3:"]);
}

const RECURSION: &str = "PRI down(n) : r | pad[4]\n  pad[n & 3] := n\n  if n\n    r := down(n - 1) ^ pad[n & 3]\n";

#[test]
fn recursion_stops_at_the_end_of_ram_or_of_a_cogs_array() {
    let endless = format!("PUB main()\n  outa := down(-1)\n{RECURSION}");
    assert_has(&failure("top.spin2", &endless), &["stack overflow", "top.spin2:3:", "`top.main` at top.spin2:2"]);

    let in_cog = |depth| {
        let start = "cogspin(newcog, work(), @stacks[cogid() * 60])";
        format!(
            "VAR long stacks[60], done\nPUB main()\n  {start}\n  repeat until done\nPRI work()\n  done := down({depth}) | 1\n{RECURSION}"
        )
    };
    assert_has(&failure("top.spin2", &in_cog(30)), &["stack overflow", "on cog 1", "`top.work` at top.spin2:6"]);
    Folder::with(&[("top.spin2", &in_cog(3))]).output_of("run top.spin2 --checks");
}

#[test]
fn output_comes_before_the_report_and_a_sound_program_runs_as_ever() {
    let source = "dim a(3)\nfor i = 1 to LAST\n  a(i) = 12 / i\n  print a(i)\nnext\n";
    let folder = Folder::with(&[("top.bas", source)]);
    assert_eq!(folder.output_of("run top.bas --checks -DLAST=3"), "12\n6\n4\n");
    let ran = folder.propfan("run top.bas --checks -DLAST=4 --target p2 --message-format short");
    assert_eq!((ran.status, &*ran.stdout), (3, "12\n6\n4\n"));
    assert!(ran.stderr.starts_with("top.bas:3:"), "{}", ran.stderr);
}

#[test]
fn checks_need_source_and_native_code() {
    let folder = Folder::with(&[("top.spin", "PUB main\n")]);
    folder.output_of("build top.spin");
    assert_eq!(folder.propfan("run top.binary --checks").status, 2);
    assert_eq!(folder.propfan("run top.spin --checks --bytecode").status, 2);
}

#[test]
fn a_small_stack_is_refused_in_any_instance_and_at_any_level() {
    let driver = "VAR long stack[10]\nPUB start\n  cognew(work, @stack)\nPRI work\n  repeat\n    big(ina)\n\
                  PRI {++noinline} big(i) | buffer[40]\n  buffer[i] := i\n  outa := buffer[ina]\n";
    let top = "OBJ d[2] : \"driver\"\nPUB main\n  d[ina].start\n";
    let folder = Folder::with(&[("driver.spin", driver), ("top.spin", top)]);
    for level in ["-O0", "-O2"] {
        let ran = folder.propfan(&format!("build top.spin {level}"));
        assert_eq!(ran.status, 1);
        assert_has(&ran.stderr, &["`stack` has room for 10 longs", "driver.spin:3:", "driver.work -> driver.big"]);
    }
}

#[test]
fn a_main_stack_beyond_ram_is_refused_with_its_calls() {
    let method = |name, next| format!("PRI {{++noinline}} {name} | a[5000]\n  a[ina] := {next}\n  return a[ina]\n");
    let source = format!("PUB main\n  outa := outer\n{}{}", method("outer", "inner"), method("inner", "ina"));
    let ran = Folder::with(&[("top.spin", &source)]).propfan("build top.spin");
    assert_has(&ran.stderr, &["too large for hub RAM", "the stack (400", "top.outer -> top.inner"]);
}

#[test]
fn sizes_call_recursion_unbounded() {
    let source = format!("PUB main()\n  outa := down(ina)\n{RECURSION}");
    let ran = Folder::with(&[("top.spin2", &source)]).propfan("build top.spin2 --sizes");
    assert_has(&(ran.stdout + &ran.stderr), &["stack of the first cog: unbounded", "down"]);
}
