//! The runtime's float routines against the host's arithmetic, on both chips.

use propfan::Level;

use crate::support::{CHIPS, Random, transform};

const CASES: usize = 1200;
const EDGES: [f32; 12] = [
    0.0,
    1.0,
    0.5,
    1.5,
    3.0,
    1e-45,
    16_777_216.0,
    2_147_483_648.0,
    f32::MIN_POSITIVE,
    f32::MAX,
    f32::INFINITY,
    f32::NAN,
];

type Pair = [u32; 2];

/// Runs `statement`, which may change `a` and `b`, on pairs from `make`; `holds` judges each before and after.
fn check(statement: &str, make: impl Fn(&mut Random) -> Pair, holds: impl Fn(Pair, Pair) -> bool) {
    let source = format!(
        "OBJ\n  f : \"<runtime>/float\"\n  m : \"<runtime>/float_math\"\n  t : \"<runtime>/float_text\"\n\
         PRI work(p) | a, b\n  repeat {CASES}\n    a, b := long[p], long[p][1]\n    {statement}\n    \
         long[p], long[p][1] := a, b\n    p += 8\n"
    );
    for mut random in Random::rounds() {
        for chip in CHIPS {
            let pairs: Vec<Pair> = (0..CASES).map(|_| make(&mut random)).collect();
            let (results, _) = transform(&source, pairs.as_flattened(), chip, Level::Speed);
            for (&before, &after) in pairs.iter().zip(results.as_chunks().0) {
                let shown = [before, after].map(|pair| pair.map(f32::from_bits));
                assert!(holds(before, after), "{chip:?}: `{statement}` took {before:08X?} to {after:08X?}: {shown:?}");
            }
        }
    }
}

/// Long runs of equal bits provoke carries, cancellation and ties.
fn pattern(random: &mut Random) -> u32 {
    match random.below(4) {
        0 => random.bits() << random.below(32),
        1 => !(random.bits() >> random.below(32)),
        2 => random.bits() >> random.below(32),
        _ => random.bits(),
    }
}

fn with_exponent(random: &mut Random, exponent: u32) -> u32 {
    random.bits() & 1 << 31 | (exponent & 0xFF) << 23 | pattern(random) >> 9
}

fn any_single(random: &mut Random) -> u32 {
    let exponent = match random.below(6) {
        0 => {
            return (EDGES[random.below(12) as usize].to_bits() | random.bits() & 1 << 31)
                .wrapping_sub(random.below(5) / 4);
        }
        1 => 250 + random.below(12),
        2 => random.bits(),
        _ => 110 + random.below(50),
    };
    with_exponent(random, exponent)
}

fn two_singles(random: &mut Random) -> Pair {
    let a = any_single(random);
    let near = (a >> 23).wrapping_sub(random.below(28));
    match random.below(4) {
        0 => [a, a ^ pattern(random) & 0x807F_FFFF],
        1 => [a, with_exponent(random, near)],
        _ => [a, any_single(random)],
    }
}

fn same(bits: u32, wanted: f32) -> bool {
    bits == wanted.to_bits() || (wanted.is_nan() && f32::from_bits(bits).is_nan())
}

fn exact(call: &str, host: impl Fn(f32, f32) -> f32) {
    check(&format!("a := {call}"), two_singles, |[a, b], [r, _]| same(r, host(f32::from_bits(a), f32::from_bits(b))));
}

fn integer(call: &str, host: impl Fn(f32, f32) -> i32) {
    let holds = |a: f32, b: f32, r| r == host(a, b) as u32;
    check(&format!("a := {call}"), two_singles, |[a, b], [r, _]| holds(f32::from_bits(a), f32::from_bits(b), r));
}

/// Within `4e-7` of the true value, relatively, or else within `absolute`.
fn close(call: &str, absolute: f64, host: impl Fn(f64, f64) -> f64) {
    let moderate = |random: &mut Random| {
        let exponent = 120 + random.below(12);
        with_exponent(random, exponent)
    };
    let make = |random: &mut Random| {
        if random.below(3) == 0 { two_singles(random) } else { [moderate(random), moderate(random)] }
    };
    check(&format!("a := {call}"), make, |[a, b], [r, _]| {
        let wide = |bits| f64::from(f32::from_bits(bits));
        let wanted = host(wide(a), wide(b));
        same(r, wanted as f32) || (wide(r) - wanted).abs() <= (wanted.abs().min(1e39) * 4e-7).max(absolute)
    });
}

#[test]
fn sums_are_correctly_rounded() {
    exact("f.sum(a, b)", |a, b| a + b);
    exact("f.difference(a, b)", |a, b| a - b);
}

#[test]
fn the_ends_of_the_range_cancel_and_overflow_correctly() {
    let extreme = |random: &mut Random| {
        let exponent = 253 + random.below(6);
        with_exponent(random, exponent)
    };
    let pair = |random: &mut Random| {
        let a = extreme(random);
        [a, if random.below(4) == 0 { a ^ 1 << 31 } else { extreme(random) }]
    };
    check("a, b := f.sum(a, b), f.quotient(a, b)", pair, |before, [sum, quotient]| {
        let [a, b] = before.map(f32::from_bits);
        same(sum, a + b) && same(quotient, a / b)
    });
}

#[test]
fn products_quotients_and_roots_are_correctly_rounded() {
    exact("f.product(a, b)", |a, b| a * b);
    exact("f.quotient(a, b)", |a, b| a / b);
    exact("f.root(a)", |a, _| a.sqrt());
    exact("f.scale(a, b sar 23)", |a, b| (f64::from(a) * 2f64.powi(b.to_bits() as i32 >> 23)) as f32);
}

#[test]
fn comparisons_follow_ieee() {
    let flags = |a: f32, b: f32| i32::from(a < b) | i32::from(a <= b) << 1 | i32::from(a == b) << 2;
    integer("f.lt(a, b) & 1 | f.le(a, b) & 2 | f.eq(a, b) & 4", flags);
}

#[test]
fn conversions_to_integers_saturate() {
    integer("f.is_nan(a) ? 0 : f.truncated(a)", |a, _| a as i32);
    integer("f.is_nan(a) ? 0 : f.rounded(a)", |a, _| a.round() as i32);
    integer("f.is_nan(a) ? 0 : f.to_unsigned(a)", |a, _| if a < 0.0 { a as i32 } else { a as u32 as i32 });
    exact("f.floor(a)", |a, _| a.floor());
    exact("f.ceil(a)", |a, _| a.ceil());
    check("a, b := f.to_wide(a)", two_singles, |[a, _], [low, high]| {
        f32::from_bits(a).is_nan() || f32::from_bits(a) as i64 == i64::from(high) << 32 | i64::from(low)
    });
}

#[test]
fn conversions_from_integers_are_correctly_rounded() {
    let patterns = |random: &mut Random| [pattern(random), pattern(random)];
    check("a, b := f.from_int(a), f.from_unsigned(b)", patterns, |[a, b], [x, y]| {
        same(x, a as i32 as f32) && same(y, b as f32)
    });
    check("a := f.from_wide(a, b)", patterns, |[low, high], [r, _]| {
        same(r, (i64::from(high) << 32 | i64::from(low)) as f32)
    });
}

#[test]
fn decimal_digits_are_exact() {
    let finite =
        |random: &mut Random| [(any_single(random) << 1 >> 1).clamp(1, f32::MAX.to_bits()), 1 + random.below(9)];
    check("a, b := t.digits(a, b)", finite, |[a, count], [digits, power]| {
        // The host rounds ties to even, so they are nudged upwards first.
        let wanted = format!("{:.*e}", count as usize - 1, f64::from(f32::from_bits(a)).next_up());
        wanted.replace('.', "") == format!("{digits}e{}", power as i32)
    });
    let decimal = |random: &mut Random| [pattern(random), random.below(110).wrapping_sub(65)];
    check("a := t.from_decimal(a, b)", decimal, |[digits, power], [r, _]| {
        same(r, format!("{digits}e{}", power as i32).parse().unwrap())
    });
}

#[test]
fn trigonometry_is_close() {
    close("m.sin(a)", 2e-11, |a, _| a.sin());
    close("m.cos(a)", 2e-11, |a, _| a.cos());
    close("m.asin(a)", 0.0, |a, _| a.asin());
    close("m.acos(a)", 0.0, |a, _| a.acos());
    close("m.atan2(a, b)", 2e-45, f64::atan2);
}

#[test]
fn powers_and_logarithms_are_close() {
    close("m.natural_exp(a)", 2e-45, |a, _| a.exp());
    close("m.decimal_exp(a)", 2e-45, |a, _| 10f64.powf(a));
    close("m.natural_log(a)", 0.0, |a, _| a.ln());
    close("m.decimal_log(a)", 0.0, |a, _| a.log10());
    close("m.power(a, b)", 2e-45, f64::powf);
    close("m.power_int(a, 3)", 4e-45, |a, _| a.powi(3));
    close("m.power_int(a, -7)", 2e-45, |a, _| a.powi(-7));
}
