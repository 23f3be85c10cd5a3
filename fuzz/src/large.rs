//! Sources that are large in one way each, for measuring how time and memory grow.

/// `middle` is repeated, with `@N` standing for the repetition's number and `@P` for the one before. So is `closing`,
/// after `bottom`.
pub struct Shape {
    pub name: &'static str,
    head: &'static str,
    middle: &'static str,
    bottom: &'static str,
    closing: &'static str,
}

const fn flat(name: &'static str, head: &'static str, middle: &'static str, bottom: &'static str) -> Shape {
    Shape { name, head, middle, bottom, closing: "" }
}

const fn nested(name: &'static str, head: &'static str, [middle, bottom, closing]: [&'static str; 3]) -> Shape {
    Shape { name, head, middle, bottom, closing }
}

const SPIN: &str = "VAR long g, t[8]\nPUB main | a, b\n  a := ina\n  b := ina\n";
const SPIN2: &str = "VAR long g, t[8]\nPUB main() | a, b\n  a := ina\n  b := ina\n";
const BASIC: &str = "dim t(8), a, b, g\na = ina : b = ina\n";

#[rustfmt::skip]
pub const SHAPES: &[Shape] = &[
    flat("assignments.spin", SPIN, "  a := a ^ (b + @N)\n  b += a >> 3\n", "  outa := a\n"),
    flat("branches.spin", SPIN, "  if a & @N\n    b += g++\n  else\n    a ^= b\n", "  outa := a + b\n"),
    flat("constants.spin", "CON c0 = 1\n", "  c@N = c@P + 1\n", "PUB main\n  outa := c@P\n"),
    flat("data.spin", "PUB main\n  outa := long[@d0][ina]\nDAT\nd0 long 0\n", "d@N long @N, @d@P\n", ""),
    flat("errors.spin", SPIN, "  unknown@N := )\n  a := missing@N\n", ""),
    flat("macros.spin", "#define m0 1\n", "#define m@N @N\nCON c@N = m@P\n", "PUB main\n"),
    flat("variables.spin", "PUB main\n  v1 := ina\nVAR\n", "  long v@N\n", ""),
    flat("warnings.spin", SPIN, "  if a >= @N\n    b := t[9]\n", ""),
    flat("calls.spin2", SPIN2, "  a += f(b, @N)\n", "  outa := a\nPRI f(x, y) : r\n  repeat 3\n    outb := r += x * y\n"),
    flat("cases.spin2", "PUB main() | a\n  case ina\n", "    @N: outa := @N\n", ""),
    flat("chain.spin2", "PUB main()\n  outa := last(ina)\nPRI f0(x) : r\n  return x\n",
        "PRI f@N(x) : r\n  r := f@P(x + 1)\n  if r & 1\n    r += f@P(r)\n", "PRI last(x) : r\n  return f@P(x)\n"),
    flat("locals.spin2", "PUB main() | v0", ", v@N", "\n  v1 := ina\n  outa := v1[ina]\n"),
    flat("loops.spin2", SPIN2, "  repeat a from 0 to b & 7\n    t[a] += @N\n", "  outa := t[ina]\n"),
    flat("stores.spin2", SPIN2, "  t[a++ & 7] := t[@N & 7] + g\n", "  outa := t[ina]\n"),
    flat("assembly.spin2", "DAT orgh\nl0 nop\n", "l@N add 1, #2\n jmp #l@P\n", ""),
    flat("alternatives.bas", "dim a\na = ina\nif a = 0 then\n", "else if a = @N then\n  outa = @N\n", "end if\n"),
    flat("branches.bas", BASIC, "if a and @N then b += t(1 + (a and 7)) else a = a xor b\n", "outa = a + b\n"),
    flat("globals.bas", "dim v0\n", "dim v@N\nv@N = v@P + ina\n", "outa = v@P\n"),
    flat("labels.bas", "dim a\nl0:\n", "l@N:\na += ina\nif a and 1 then goto l@P\n", "outa = a\n"),
    flat("locals.bas", "f\nsub f\nvar v0 = ina\n", "var v@N = v@P + 1\nif ina then v@N = v0\n", "outa = v@P\nend sub\n"),
    flat("prints.bas", BASIC, "print \"line @N\"; a + @N\n", ""),
    flat("routines.bas", "", "s@N(ina)\nsub s@N(x)\n  outa = x + @N\nend sub\n", ""),
    nested("parentheses.spin", "PUB main\n  outa := ", ["(", "ina", ")"]),
    nested("operators.spin2", "PUB main()\n  outa := ", ["ina + ", "1", ""]),
    nested("negations.spin2", "PUB main()\n  outa := ", ["- ", "ina", ""]),
    nested("comments.spin", "PUB main\n", ["{ ", "", " }"]),
    nested("conditionals.spin", "", ["#ifndef m@N\n", "PUB main\n", "#endif\n"]),
    nested("expansions.spin", "#define m0 1\n", ["#define m@N m@P + m@P\n", "CON c = m@P\nPUB main\n", ""]),
    nested("forward.spin2", "PUB main()\n  outa := c0\nCON\n", ["  c@P = c@N + 1\n", "  c@P = 1\n", ""]),
    nested("operand.spin2", "DAT long ", ["(", "1", ")"]),
    nested("blocks.bas", "", ["if ina then\n", "outa = 1\n", "end if\n"]),
    nested("forward.bas", "outa = c0\n", ["const c@P = c@N + 1\n", "const c@P = 1\n", ""]),
    nested("parentheses.bas", "outa = ", ["(", "ina", ")"]),
    nested("sum.bas", "outa = ", ["ina + ", "1", ""]),
    nested("types.bas", "dim p as integer", [" ptr", "\n", ""]),
];

impl Shape {
    pub fn text(&self, repetitions: usize) -> String {
        let fill = |text: &str, number: usize| {
            text.replace("@N", &number.to_string()).replace("@P", &(number - 1).to_string())
        };
        let repeated = |text| (1..=repetitions).map(|number| fill(text, number)).collect::<String>();
        [self.head, &repeated(self.middle), &fill(self.bottom, repetitions + 1), &repeated(self.closing)].concat()
    }
}
