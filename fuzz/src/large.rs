//! Sources that are large in one way each, for measuring how time and memory grow.

/// `middle` is repeated, with `@N` standing for the repetition's number and `@P` for the one before. So is `closing`,
/// after `bottom`.
pub struct Shape {
    pub name: &'static str,
    head: &'static str,
    middle: &'static str,
    bottom: &'static str,
    closing: &'static str,
    end: &'static str,
}

const fn flat(name: &'static str, head: &'static str, middle: &'static str, bottom: &'static str) -> Shape {
    Shape { name, head, middle, bottom, closing: "", end: "" }
}

const fn nested(name: &'static str, head: &'static str, [middle, bottom, closing]: [&'static str; 3]) -> Shape {
    Shape { name, head, middle, bottom, closing, end: "" }
}

const fn twice(name: &'static str, head: &'static str, parts: [&'static str; 3], end: &'static str) -> Shape {
    Shape { end, ..nested(name, head, parts) }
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
    flat("aborts.spin", "PUB main\n  outa := \\all\nPRI f(x)\n  if x == ina\n    abort x\n  outa := x\n  dira := x\nPRI all\n",
        "  result += f(@N)\n", ""),
    flat("conditions.spin", SPIN, "  if a > @N and b < @N or g == @N\n    outa := g++\n", ""),
    flat("elements.spin", "VAR byte t[200000]\nPUB main\n", "  t[@N] := t[@P] + ina\n", "  outa := t[ina]\n"),
    flat("exits.spin", "PUB main | a\n  repeat\n", "    if (a += ina) == @N\n      quit\n", "  outa := a\n"),
    flat("returns.spin", "PUB main\n  outa := f(ina) + f(ina)\nPRI f(a)\n", "  if a == ina + @N\n    return @N\n", ""),
    flat("strings.spin", "PUB main\n", "  f(string(\"text @N\"))\n", "PRI f(s)\n  repeat strsize(s)\n    outa := byte[s++]\n"),
    flat("tables.spin", "PUB main\n  f0\n", "VAR long n@N, t@N[4]\nPRI f@P\n  t@N[ina] := n@N++\n  outa := t@N[ina]\n  f@N\n", "PRI f@P\n"),
    flat("cogs.spin2", "PUB main()\n  f0()\n", "VAR long s@N[20]\nPRI f@P()\n  cogspin(newcog, f@N(), @s@N)\n", "PRI f@P()\n"),
    flat("cycle.spin2", "PUB main()\n  outa := f0(ina)\n", "PRI f@P(x) : r\n  if x & 1\n    r := f@N(x + 1) ^ f@N(r)\n", "PRI f@P(x) : r\n  return f0(x >> 1)\n"),
    flat("hot.spin2", "VAR long g, t[8]\nPUB main() | a, b\n  repeat\n", "    repeat a from 0 to b & 7\n      b += t[a] * @N + g++\n    t[b & 7] := ina\n", ""),
    flat("inline.spin2", SPIN2, "  org\n  add a, ##@N\n  end\n", "  outa := a\n"),
    flat("lookup.spin2", "PUB main()\n  outa := lookupz(ina : 0", ", ina + @N", ")\n"),
    flat("methods.spin2", "VAR long p\nPUB main()\n  f0()\n", "PRI f@P()\n  if ina\n    p := @f@N\n  p()\n", "PRI f@P()\n"),
    flat("machine.spin2", "PUB main() | s, a\n  repeat\n    case s\n", "      @P:\n        a += ina\n        s := a & 1 ? @N : 0\n", ""),
    flat("recursion.spin2", "PUB main()\n  outa := f(ina)\nPRI f(a) : r\n", "  if a == ina\n    r += f(a + @N)\n", ""),
    flat("arrays.bas", "f\nsub f\n", "dim v@N(3)\nv@N(ina) = @N\noutb = v@N(ina)\n", "end sub\n"),
    flat("attempts.bas", "dim e\nsub f(x)\nif x = ina then throw x\nend sub\n", "try\nf(@N)\ncatch e\noutb = e\nend try\n", ""),
    flat("classes.bas", "", "class c@N\ndim x\nsub f()\nx += ina\noutb = x\nend sub\nend class\ndim o@N as c@N\no@N.f()\n", ""),
    flat("heap.bas", "dim s$\n", "dim s@N$\ns@N$ = s$ + str$(ina)\ns$ = left$(s@N$, 3)\n", "print s$\n"),
    flat("products.bas", BASIC, "a = a * b + a / @N\nb = b mod (a + @N)\n", "outa = a + b\n"),
    flat("reals.bas", "dim x#\n", "x# = x# * @N.5 + ina\n", "outa = int(x#)\n"),
    flat("subroutines.bas", "dim a\n", "gosub l@N\ngoto m@N\nl@N:\na += ina\nreturn\nm@N:\n", "outa = a\n"),
    flat("bytes.spin", "PUB main\n  f0\n", "PUB f@P\n  outa := b@N[ina]\n  f@N\nDAT b@N byte 1, 2\n", "PUB f@P\n"),
    flat("guesses.bas", "option explicit\n", "dim name@N\nname@N = nome@N\n", ""),
    flat("lambdas.bas", "dim p as function(x as integer) as integer\n", "p = function(x as integer) x + @N\noutb = p(ina)\n", ""),
    flat("templates.bas", "any(T) function f(x as T) as T\nreturn x\nend function\n",
        "class c@N\ndim x\nend class\ndim o@N as c@N\noutb = f(o@N).x\n", ""),
    flat("cards.spot", "WRITE 0,C1\n", "l@P:\nJUMP-IF-EOF l@N\nREAD-PROP 1,C2\nADD C1,C2,C1\nGOSUB l@N\n", "l@P:\nRETURN\n"),
    flat("calls.basm", "Large\n1\n.ops\n", "l@P: inc d0\nover l@N\ncall l@N\n", "l@P: ret\n"),
    twice("fields.bas", "class c\n", ["dim v@N\nsub s@N\nv@N = ina\nend sub\n", "end class\ndim o as c\n", "o.s@N\noutb = o.v@N\n"], ""),
    twice("starts.spin", "VAR long s[9]\nPUB main\n", ["  cognew(@d@N, @s)\n", "DAT\n", " org 0\nd@N jmp #d@N\n"], ""),
    twice("alive.bas", "f\nsub f\n", ["var v@N = ina\n", "", "outa = v@N\n"], "end sub\n"),
    twice("crossing.bas", "f\nsub f\n", ["var v@N = ina\nif ina then v@N += 1\n", "", "if ina then outa = v@N\n"], "end sub\n"),
    twice("callees.spin2", "PUB main()\n  repeat\n", ["    f@N(ina)\n    f@N(inb)\n", "", "PRI f@N(x)\n  repeat x\n    outa += x * @N\n"], ""),
    twice("unset.spin", "PUB main | a", [", v@N", "\n", "  if ina\n    outa := v@N\n  v@N := ina\n"], ""),
    twice("parameters.bas", "f(0", [", ina", ")\nsub f(p0", ", p@N"], ")\nif p1 then f2\nend sub\nsub f2\nend sub\n"),
    twice("merging.bas", "f\nsub f\n", ["dim v@N\n", "do\nselect case ina\n", "case @N\nv@N += 1\noutb = v@N\n"], "end select\nloop\nend sub\n"),
    twice("members.spin2", "{Spin2_v46}\nCON struct s(m0", [", m@N", ")\nVAR s v\nPUB main()\n", "  v.m@N := ina\n"], "  outa := @v\n"),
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
        [self.head, &repeated(self.middle), &fill(self.bottom, repetitions + 1), &repeated(self.closing), self.end]
            .concat()
    }
}
