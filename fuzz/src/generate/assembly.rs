//! Inline assembly on the locals `u0` and `u1`, in the instructions that both chips spell alike.

use propfan::Language;

use super::Generator;
use crate::tree::{Node, twin};

/// Each with what it does. `L` stands for a new label.
const COMPUTATIONS: [(&str, &str); 8] = [
    ("add u0, u1", "u0 += u1"),
    ("sub u1, u0", "u1 -= u0"),
    ("xor u0, u1\nshl u0, #3", "u0 := (u0 ^ u1) << 3"),
    ("neg u0, u1", "u0 := 0 - u1"),
    ("mov u1, #300", "u1 := 300"),
    ("cmps u0, u1 wc\nif_c mov u0, u1", "u0 += (u1 - u0) & (u0 < u1)"),
    ("test u0, #1 wz\nif_nz add u1, #7", "u1 += 7 * (u0 & 1)"),
    ("and u1, #3\nadd u1, #1\nL\nadd u0, #5\ndjnz u1, #L", "u0 += 5 * (u1 & 3) + 5\nu1 := 0"),
];

impl Generator {
    pub(super) fn inline_assembly(&mut self) -> Option<Node> {
        let address = self.address().filter(|_| self.random.one_in(2));
        let (instructions, meaning) = match (&address, self.random.one_in(2)) {
            (None, _) => self.random.pick(&COMPUTATIONS),
            (_, true) => ("rdlong u0, u1", self.either("u0 := long[u1]", "u0 := lpeek(u1)")),
            (_, false) => ("wrlong u0, u1", self.either("long[u1] := u0", "lpoke(u1, u0)")),
        };
        let (label, meaning) = (self.name("again"), self.spell(meaning));
        let lines = instructions.lines().map(|line| if line == "L" { label.clone() } else { format!("  {line}") });
        let instructions = Vec::from_iter(lines).join("\n").replace('L', &label);
        let assembly = match self.language {
            // Its assembly is the P2's on either chip.
            Language::Spin2 => {
                let start = self.random.pick(&["org", "org", "orgh"]);
                format!("#ifdef __P2__\n{start}\n{instructions}\nend\n#else\n{meaning}\n#endif")
            }
            _ => format!("asm\n{instructions}\n{}", self.either("endasm", "end asm")),
        };
        let (result, store) = match address {
            Some(_) => (
                self.either("u0 + long[u1]", "u0 + lpeek(u1)"),
                self.either("long[u1] += u0\n", "lpoke(u1, lpeek(u1) + u0)\n"),
            ),
            None => ("u0 ^ u1", ""),
        };
        let second = match address {
            Some(address) => self.fixed(self.either("{}", "cast(integer, {})"), [address]),
            None => self.any_value(),
        };
        let parts = [self.any_value(), second, Node::text(twin(&assembly, &meaning)), self.scalar()];
        Some(self.statement(&format!("u0 := {{}}\nu1 := {{}}\n{store}{{}}\n{{}} := {result}"), parts))
    }
}
