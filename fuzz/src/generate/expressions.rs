//! Integer expressions. None is constant unless it is a literal, since the languages refuse some constant expressions
//! and give others a meaning of their own.

use propfan::Language;

use super::Generator;
use crate::tree::Node;

const ARITHMETIC: &[&str] = &["+", "+", "+", "-", "-", "&", "|", "^", "^"];
const COMPARISONS: &[&str] = &["==", "<>", "<", "<=", ">", ">="];
const UNSIGNED_COMPARISONS: &[&str] = &["+<", "+<=", "+>", "+>="];
const MASKS: &[i32] = &[1, 3, 7, 15, 31, 255, 511, 0xFF00, 0x7FFF, 0xFFFF, 0x1_FFFF, i32::MAX, -2, -256];
const FACTORS: &[i32] = &[2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 16, 24, 60, 100, 255, 256, 641, 1000, 10_000, 65_537];

#[rustfmt::skip]
const SPIN: &[&str] = &[
    "(||{})", "(|<{})", "(>|{})", "(^^{})", "(not {})", "({} #> {})", "({} <# {})", "({} rev {})",
    "lookup(({} & 3) : {}, 7, {})", "lookupz(({} & 7) : 3, 9..5, 600, -1)", "lookdown(({} & 7) : 1, 4..6, {})",
];
#[rustfmt::skip]
const SPIN2: &[&str] = &[
    "(abs {})", "(decod {})", "(encod {})", "(bmask {})", "(ones {})", "(sqrt {})", "(not {})", "({} #> {})",
    "({} <# {})", "({} rev {})", "({} signx {})", "({} zerox {})", "({} signx 7)", "({} signx 15)", "({} <=> {})",
    "({} xor {})", "({} ? {} : {})", "({} ? {} : {})", "lookup(({} & 3) : {}, 7, {})",
    "lookupz(({} & 7) : 3, 9..5, 600, -1)", "lookdown(({} & 7) : 1, 4..6, {})",
];
#[rustfmt::skip]
const BASIC: &[&str] = &[
    "abs({})", "cast(uinteger, {})", "cast(uinteger, {})", "cast(integer, {})", "cast(byte, {})", "cast(ubyte, {})",
    "cast(short, {})", "cast(ushort, {})",
];

impl Generator {
    pub(super) fn any_value(&mut self) -> Node {
        let depth = self.random.pick(&[0, 1, 1, 1, 2, 2, 3]);
        self.operand(depth)
    }

    /// An expression or a literal.
    pub(super) fn operand(&mut self, depth: usize) -> Node {
        if self.random.one_in(if depth == 0 { 3 } else { 8 }) { self.number() } else { self.expression(depth) }
    }

    pub(super) fn number(&mut self) -> Node {
        let number = self.random.number();
        self.value(&self.literal(number), [])
    }

    /// A number that the optimiser cannot know.
    pub(super) fn input(&mut self) -> Node {
        let number =
            if self.random.one_in(3) { self.random.within(-i32::MAX..=i32::MAX) } else { self.random.number() };
        let number = self.value(&self.literal(number), []);
        self.value("(zero ^ {})", [number])
    }

    pub(super) fn expression(&mut self, depth: usize) -> Node {
        type Kind = fn(&mut Generator, usize) -> Option<Node>;
        let Some(below) = depth.checked_sub(1) else { return self.leaf() };
        let plan = self.plan;
        let kinds: [(usize, Kind); 11] = [
            (10, Self::arithmetic),
            (5, Self::shift),
            (3, Self::masked),
            (2, |this, depth| Some(this.condition(depth))),
            (5, Self::peculiar),
            (3, |this, _| this.random.try_pick(&this.place.recent)),
            (8 * usize::from(plan.multiplication), Self::product_or_quotient),
            (4 * usize::from(plan.side_effects && !self.is_basic()), Self::side_effect),
            (4, Self::call_for_value),
            (4 * usize::from(!self.visible.strings.is_empty()), Self::string_measure),
            (2 * usize::from(!self.visible.reals.is_empty()), Self::real_measure),
        ];
        let calls = self.place.calls;
        let node = self.random.weighted(&kinds)(self, below).unwrap_or_else(|| self.leaf());
        if calls == self.place.calls && depth < 3 {
            self.place.recent.push(node.clone());
        }
        node
    }

    fn leaf(&mut self) -> Node {
        let place = match self.random.below(10) {
            0 | 1 if !self.place.indices.is_empty() => Node::text(self.random.pick(&self.place.indices)),
            2 => Node::text(self.random.pick(&self.visible.counters)),
            4 if self.random.one_in(2) => Node::text("sum"),
            3 if !self.visible.tables.is_empty() => {
                let (table, index) = (self.random.pick(&self.visible.tables), self.index(7));
                self.element(&table, index)
            }
            _ => self.variable(),
        };
        self.value("{}", [place])
    }

    fn binary(&mut self, operator: &str, depth: usize) -> Node {
        let right_depth = self.random.below(depth + 1);
        let mut operands = [self.expression(depth), self.operand(right_depth)];
        if self.random.one_in(5) {
            operands.reverse();
        }
        self.value(&format!("({{}} {operator} {{}})"), operands)
    }

    fn with_literal(&mut self, operator: &str, number: i32, depth: usize) -> Node {
        let operand = self.expression(depth);
        self.value(&format!("({{}} {operator} {})", self.literal(number)), [operand])
    }

    fn arithmetic(&mut self, depth: usize) -> Option<Node> {
        let operator = self.random.pick(ARITHMETIC);
        Some(if self.random.one_in(8) {
            let (template, operand) = (self.random.pick(&["(- {})", "( ! {})"]), self.expression(depth));
            self.value(template, [operand])
        } else {
            self.binary(operator, depth)
        })
    }

    fn shift(&mut self, depth: usize) -> Option<Node> {
        let operator = self.random.pick(self.either(&["<<", "<<", ">>", ">>", "sar", "rol", "ror"][..], &["<<", ">>"]));
        let any = self.random.within(0..=31);
        let count = self.random.pick(&[1, 1, 2, 4, 8, 16, 24, 31, any, any, any]);
        Some(if self.random.one_in(4) {
            self.binary(operator, depth)
        } else {
            self.with_literal(operator, count, depth)
        })
    }

    fn masked(&mut self, depth: usize) -> Option<Node> {
        let mask = self.random.pick(MASKS);
        Some(self.with_literal("&", mask, depth))
    }

    fn product_or_quotient(&mut self, depth: usize) -> Option<Node> {
        let operator = self.random.pick(match self.language {
            Language::Basic => &["*", "*", "/", "//"][..],
            _ if self.is_extended() => &["*", "*", "*", "/", "//", "+/", "+//", "sca"],
            _ => &["*", "*", "*", "/", "/", "//", "//", "sca"],
        });
        self.place.cost += 4 * self.place.passes;
        let (usual, odd) = (self.random.pick(FACTORS), self.random.number());
        let factor = self.random.pick(&[usual, usual, usual, -usual, if odd == 0 { 1 } else { odd }]);
        if operator.contains('/') && self.random.one_in(4) {
            // An approximate quotient is most likely to be wrong beside a large multiple.
            let dividend = self.random.within(1 << 30..=i32::MAX) / usual * usual - self.random.within(0..=1);
            return Some(self.value(&format!("((zero + {dividend}) {operator} {usual})"), []));
        }
        if self.random.one_in(3) {
            let operands = [self.operand(depth), self.expression(depth)];
            return Some(self.value(&format!("({{}} {operator} {{}})"), operands));
        }
        Some(self.with_literal(operator, factor, depth))
    }

    /// An operation that not all of the languages have.
    fn peculiar(&mut self, depth: usize) -> Option<Node> {
        let template = self.random.pick(self.by_language([SPIN, SPIN2, BASIC]));
        let mut operands = vec![self.expression(depth)];
        operands.extend((1..template.matches("{}").count()).map(|_| self.operand(0)));
        Some(self.value(template, operands))
    }

    fn side_effect(&mut self, depth: usize) -> Option<Node> {
        let spin = ["({}++)", "({}--)", "(++{})", "(--{})", "({}~)", "({}~~)", "(~{})", "(~~{})"];
        let unary = if self.language == Language::Spin { &spin[..] } else { &spin[..6] };
        let target = self.variable();
        if self.random.one_in(2) {
            let template = self.random.pick(unary);
            return Some(self.value(template, [target]));
        }
        let (operator, operand) = (self.random.pick(&[":=", ":=", "+=", "-=", "^=", ">>="]), self.operand(depth));
        Some(self.value(&format!("({{}} {operator} {{}})"), [target, operand]))
    }

    pub(super) fn condition(&mut self, depth: usize) -> Node {
        match self.random.below(10) {
            0 | 1 if depth > 0 => {
                let template = self.random.pick(&["({} and {})", "({} or {})", "({} & {})", "({} | {})"]);
                let operands = [self.condition(depth - 1), self.condition(depth - 1)];
                self.value(template, operands)
            }
            2 | 3 => {
                let bit = 1 << self.random.pick(&[0, 0, 0, 1, 2, 7, 31]);
                self.with_literal("&", bit, depth)
            }
            4 => {
                let (operator, operand) = (self.random.pick(COMPARISONS), self.expression(depth));
                self.value(&format!("({{}} {operator} 0)"), [operand])
            }
            5 if self.is_extended() && !self.is_basic() => {
                let operator = self.random.pick(UNSIGNED_COMPARISONS);
                self.binary(operator, depth)
            }
            _ => {
                let operator = self.random.pick(COMPARISONS);
                self.binary(operator, depth)
            }
        }
    }
}
