//! Makes nodes from templates in Spin2, respelt for the language of the object being written.

use propfan::Language;

use super::Generator;
use crate::tree::{Node, Role};

/// Operators in Spin2, Spin and BASIC. A template has spaces around them.
const WORDS: [[&str; 3]; 21] = [
    [":=", ":=", "="],
    ["==", "==", "="],
    [">=", "=>", ">="],
    ["<=", "=<", "<="],
    ["+>=", "+=>", ""],
    ["+<=", "+=<", ""],
    ["&", "&", "and"],
    ["|", "|", "or"],
    ["^", "^", "xor"],
    ["&=", "&=", "and="],
    ["|=", "|=", "or="],
    ["^=", "^=", "xor="],
    ["//", "//", "mod"],
    ["and", "and", "andalso"],
    ["or", "or", "orelse"],
    ["sar", "~>", "shr"],
    ["rol", "<-", ""],
    ["ror", "->", ""],
    ["rev", "><", ""],
    ["!", "!", "not"],
    ["sca", "**", ""],
];

impl Generator {
    pub(super) fn spell(&self, template: &str) -> String {
        let column = match self.language {
            Language::Spin => 1,
            Language::Basic => 2,
            _ => return template.to_owned(),
        };
        let respell = |word| WORDS.iter().find(|row| row[0] == word).map_or(word, |row| row[column]);
        let text = template.split(' ').map(respell).collect::<Vec<_>>().join(" ");
        if self.is_basic() { text.replace('[', "(").replace(']', ")") } else { text }
    }

    pub(super) fn either<T>(&self, spins: T, basic: T) -> T {
        if self.is_basic() { basic } else { spins }
    }

    pub(super) fn by_language<T>(&self, [spin, spin2, basic]: [T; 3]) -> T {
        self.either(if self.language == Language::Spin { spin } else { spin2 }, basic)
    }

    pub(super) fn fixed(&self, template: &str, children: impl Into<Vec<Node>>) -> Node {
        Node::new(Role::Fixed, self.spell(template), children)
    }

    pub(super) fn value(&mut self, template: &str, children: impl Into<Vec<Node>>) -> Node {
        self.place.cost += self.place.passes;
        Node::new(Role::Value, self.spell(template), children)
    }

    pub(super) fn statement(&self, template: &str, children: impl Into<Vec<Node>>) -> Node {
        Node::new(Role::Statement, self.spell(template), children)
    }

    pub(super) fn literal(&self, number: i32) -> String {
        match number {
            i32::MIN => self.either("negx", "(-2147483647 - 1)").to_owned(),
            _ if number < 0 => format!("({number})"),
            _ => number.to_string(),
        }
    }

    pub(super) fn when(&self, condition: Node, body: Node) -> Node {
        self.statement(self.either("if {}\n{}", "if {} then\n{}end if"), [condition, body])
    }

    pub(super) fn when_else(&self, condition: Node, then: Node, otherwise: Node) -> Node {
        let template = self.either("if {}\n{}else\n{}", "if {} then\n{}else\n{}end if");
        self.statement(template, [condition, then, otherwise])
    }

    /// A loop of `i0` over the indices of an array.
    pub(super) fn for_each_index(&self, body: Vec<Node>) -> Node {
        self.fixed(self.either("repeat i0 from 0 to 7\n{}", "for i0 = 0 to 7\n{}next"), [Node::block(body)])
    }

    /// `index` counts from 0.
    pub(super) fn element(&self, array: &str, index: Node) -> Node {
        self.fixed(
            &if self.first_index == 0 { format!("{array}[{{}}]") } else { format!("{array}[1 + {{}}]") },
            [index],
        )
    }

    /// Adds a value to the object's checksum.
    pub(super) fn mix(&self, value: Node) -> Node {
        self.statement(self.either("sum := (sum rol 5) + {}", "sum := (sum << 5) - sum + {}"), [value])
    }
}
