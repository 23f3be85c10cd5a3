//! Addresses that go a long way round: through arithmetic, bytes, a local that was never set, or an assembly cog.
//!
//! The variables here hold addresses, so nothing else may read them.

use propfan::Language;

use super::Generator;
use crate::tree::{Node, twin};

pub const VARIABLES: &str = "long strides[4], roving, source[2]\nbyte packet[8]";
pub const LOCALS: &str = ", u2, unset, spare[2]";

/// Each leaves in `X` one of the addresses `A` and `B`, and may change `u1`.
const DETOURS: [&str; 13] = [
    "X := A",
    "longfill(@strides, 4, 4)\nX := A + 8\nX -= strides[zero + 1]\nX -= strides[zero + 2]",
    "X := A\nX := A + B - X",
    "u1 := B - A\nX := A + u1",
    "X := (A + 12) - ((B + (zero + 12)) - B)",
    "X := A ^ B\nX ^= A",
    "X := A << 8\nX >>= 8",
    "X := A / 10 * 10 + A // 10",
    "source[0] := A\nrepeat u1 from 0 to 3\n  byte[@X][u1] := byte[@source][u1]",
    "source[1] := A\nbytemove(@X, @source[1], zero + 4)",
    "packet[0] := A\npacket[1] := A >> 8\npacket[2] := A >> 16\nrepeat u1 from 0 to 3\n  byte[@X][u1] := packet[u1]",
    "u1 := 0\nrepeat 4\n  u1 := (u1 << 8) + ((zero - 1) & 255)\nX := A + 4 + (u1 << 2)",
    "spare[zero & 1] := u0\nrepeat 32\n  unset := (unset << 1) + (zero & 1)\nX := A + unset",
];

/// Adds 7 to the long whose address is in the mailbox. `PAR` stands for the register that points at the mailbox.
const ADDER: &str = "\
  org 0
adder rdlong target, PAR
  rdlong total, target
  add total, #7
  wrlong total, target
  cogid total
  cogstop total
target long 0
total long 0";

impl Generator {
    pub(super) fn has_detours(&self) -> bool {
        self.plan.detours && !self.is_basic()
    }

    pub(super) fn has_assembly_cog(&self) -> bool {
        self.plan.assembly_cog && self.has_detours()
    }

    pub(super) fn assembly_cog_data(&self) -> Node {
        let [p1, p2] = ["par", "ptra"].map(|register| ADDER.replace("PAR", register));
        // Spin2's assembly is the P2's on either chip.
        let p1 = if self.language == Language::Spin { p1.as_str() } else { "" };
        Node::text(format!("mailbox long 0\n#ifdef __P2__\n{p2}\n#else\n{p1}\n#endif"))
    }

    /// Changes a long through its address.
    pub(super) fn detour(&mut self) -> Option<Node> {
        let [a, b] = [self.address()?, self.address()?].map(|address| address.template);
        let by_assembly = self.has_assembly_cog() && self.random.one_in(2);
        let holder = if by_assembly { "mailbox" } else { self.random.pick(&["roving", "u2"]) };
        let way = self.random.pick(&DETOURS).replace('A', &a).replace('B', &b).replace('X', holder);
        let change = match self.random.below(3) {
            _ if by_assembly => twin(self.hand_to_assembly(), "long[mailbox] += 7"),
            0 => format!("long[{holder}] := u0"),
            1 => format!("byte[{holder}][{}] ^= u0", self.random.below(16)),
            _ => format!("sum += long[{holder}]"),
        };
        self.place.cost += if by_assembly { 200 } else { 40 } * self.place.passes;
        let value = self.any_value();
        Some(self.statement(&format!("u0 := {{}}\n{way}\n{change}"), [value]))
    }

    /// It waits for a time, since a handshake would never end where assembly code does not run.
    fn hand_to_assembly(&self) -> &'static str {
        match self.language {
            Language::Spin => "cognew(@adder, @mailbox)\nwaitcnt(cnt + 12_000)",
            _ => {
                "#ifdef __P2__\ncoginit(cogexec_new, @adder, @mailbox)\nwaitct(getct() + 2_000)\n\
                 #else\nlong[mailbox] += 7\n#endif"
            }
        }
    }
}
