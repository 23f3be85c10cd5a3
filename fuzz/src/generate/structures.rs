//! Spin2's structures. The evaluator is given a plain variable for each member instead, so their lowering is tested too.

use propfan::Language;

use super::Generator;
use crate::tree::{Node, twin};

/// Packed, so most members are not aligned.
const MEMBERS: [(&str, &str); 4] = [("byte", "b"), ("long", "l"), ("word", "w"), ("long", "m")];

/// A local, an element of the object's array, or what the local pointer points at.
#[derive(Clone, Copy)]
enum Record {
    Local,
    Element(&'static str),
    Pointee,
}

impl Record {
    fn name(self) -> String {
        match self {
            Self::Local => "own".to_owned(),
            Self::Element(index) => format!("items[{index}]"),
            Self::Pointee => "cursor".to_owned(),
        }
    }

    fn plain_members(self) -> [String; 4] {
        MEMBERS.map(|(_, member)| match self {
            Self::Local => format!("own_{member}"),
            Self::Element(index) => format!("items_{member}[{index}]"),
            Self::Pointee => format!("items_{member}[cursor]"),
        })
    }

    fn members(self) -> impl Iterator<Item = Node> {
        let both = MEMBERS.into_iter().zip(self.plain_members());
        both.map(move |((_, member), plain)| Node::text(twin(&format!("{}.{member}", self.name()), &plain)))
    }
}

pub fn definition() -> String {
    format!("CON struct item({})", MEMBERS.map(|(size, member)| format!("{size} {member}")).join(", "))
}

pub fn variables() -> String {
    twin("item items[2]", &MEMBERS.map(|(size, member)| format!("{size} items_{member}[2]")).join("\n"))
}

pub fn locals() -> String {
    let plain = MEMBERS.map(|(size, member)| format!(", {size} own_{member}")).concat();
    twin(", item own, ^item cursor", &(plain + ", cursor"))
}

impl Generator {
    pub(super) fn has_structures(&self) -> bool {
        self.plan.structures && self.language == Language::Spin2
    }

    fn record(&mut self) -> Record {
        let element = Record::Element(self.random.pick(&["0", "1", "zero", "zero + 1"]));
        self.random.pick(&[Record::Local, element, Record::Pointee])
    }

    pub(super) fn structure_member(&mut self) -> Node {
        if self.random.one_in(4) {
            let ((_, member), index) = (self.random.pick(&MEMBERS), self.index(1));
            let ends = [twin("items[", &format!("items_{member}[")), twin(&format!("].{member}"), "]")];
            return self.fixed(&ends.join("{}"), [index]);
        }
        let members = Vec::from_iter(self.record().members());
        self.random.pick(&members)
    }

    pub(super) fn point_at_structure(&mut self) -> Node {
        let index = self.random.pick(&["0", "1", "zero", "zero + 1", "sum & 1"]);
        Node::text(twin(&format!("[cursor] := @items[{index}]"), &format!("cursor := {index}")))
    }

    pub(super) fn structure_statement(&mut self) -> Option<Node> {
        let records = [self.record(), self.record()];
        let ([a, b], [plain_a, plain_b]) = (records.map(Record::name), records.map(Record::plain_members));
        let each = |template: &str, separator| {
            let fill = |(a, b): (&String, &String)| template.replace('A', a).replace('B', b);
            Vec::from_iter(plain_a.iter().zip(&plain_b).map(fill)).join(separator)
        };
        let text = match self.random.below(7) {
            0 | 1 => twin(&format!("{a} := {b}"), &each("A := B", "\n")),
            2 => twin(&format!("{a} :=: {b}"), &each("A, B := B, A", "\n")),
            3 => twin(&format!("{a}~"), &each("A := 0", "\n")),
            4 => twin(&format!("{a}~~"), &each("A := -1", "\n")),
            5 => "sum += ".to_owned() + &twin(&format!("{a} == {b}"), &each("A == B", " and ")),
            _ => self.point_at_structure().template,
        };
        Some(self.statement("{}", [Node::text(text)]))
    }

    pub(super) fn digest_of_local_structure(&self) -> Node {
        Node::lines(Vec::from_iter(Record::Local.members().map(|member| self.mix(member))))
    }

    pub(super) fn digest_of_structures(&self) -> Node {
        let members = ["0", "1"].into_iter().flat_map(|index| Record::Element(index).members());
        Node::lines(Vec::from_iter(members.map(|member| self.mix(member))))
    }
}
