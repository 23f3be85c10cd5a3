//! Programs so large that the compiler gives up some of its precision to stay quick. They must still be right.

use propfan::{Chip, Level};

use crate::support::transform;

fn each(count: u32, line: impl Fn(u32) -> String) -> String {
    (0..count).map(line).collect()
}

fn checksum(values: impl Iterator<Item = u32>) -> u32 {
    values.fold(0, |sum, value| sum.rotate_left(1) ^ value)
}

fn assert_gives(source: &str, input: u32, expected: u32) {
    for level in [Level::None, Level::Speed] {
        assert_eq!(transform(source, &[input], Chip::P2, level).0, [expected], "at {level:?}");
    }
}

/// Each sum is computed once, and kept for its second use.
#[test]
fn thousands_of_values_alive_in_one_block() {
    let steps = each(1500, |n| format!("  sum := sum rol 1 ^ (x + {n})\n"));
    let source = format!("PUB work(data) | x, sum\n  x := long[data]\n{steps}{steps}  long[data] := sum\n");
    assert_gives(&source, 77, checksum((0..3000).map(|n| 77 + n % 1500)));
}

#[test]
fn hundreds_of_arrays_whose_indices_reach_their_neighbours() {
    let source = [
        "VAR\n".to_owned() + &each(400, |n| format!("  long table{n}[2], after{n}\n")),
        "PUB work(data) | index, sum\n  index := long[data]\n".to_owned(),
        each(400, |n| format!("  after{n} := 1\n  table{n}[index] := {n}\n  sum := sum rol 1 ^ after{n}\n")),
    ];
    assert_gives(&(source.concat() + "  long[data] := sum\n"), 2, checksum(0..400));
}
