//! What can be assigned: variables, elements, what pointers point at, bit fields and pin registers.

use propfan::Language;

use super::Generator;
use crate::tree::Node;

impl Generator {
    pub(super) fn scalar(&mut self) -> Node {
        Node::text(self.random.pick(&self.visible.scalars))
    }

    pub(super) fn variable(&mut self) -> Node {
        let indexes_often = !self.place.indices.is_empty();
        let other = match self.random.below(16) {
            0 | 1 => self.array_element(),
            2 | 3 if indexes_often => self.array_element(),
            4 | 5 => self.pointee(),
            6 => self.neighbour(),
            7 if self.language == Language::Spin2 && self.plan.narrow_types => Some(self.bit_field()),
            8 if self.plan.pins => Some(self.pin_register()),
            9..=12 if self.has_structures() => Some(self.structure_member()),
            _ => None,
        };
        other.unwrap_or_else(|| self.scalar())
    }

    /// A number from 0 to `mask`, which is one less than a power of two.
    pub(super) fn index(&mut self, mask: i32) -> Node {
        match (self.random.below(6), self.random.try_pick(&self.place.indices)) {
            (0..=2, Some(counter)) if mask >= 7 => Node::text(counter),
            (3, Some(counter)) if mask >= 7 => Node::text(format!("(7 - {counter})")),
            // No analysis can bound these.
            (5, Some(counter)) if mask >= 7 => Node::text(format!("(zero + {counter})")),
            (1, _) => Node::text(format!("(zero + {})", self.random.within(0..=mask))),
            (0 | 4, _) => Node::text(self.random.within(0..=mask).to_string()),
            _ => {
                let depth = usize::from(self.random.one_in(4));
                let value = self.expression(depth);
                self.fixed(&format!("({{}} & {mask})"), [value])
            }
        }
    }

    fn array_element(&mut self) -> Option<Node> {
        let (array, index) = (self.random.try_pick(&self.visible.arrays)?, self.index(7));
        Some(self.element(&array, index))
    }

    /// A size, and the last index of that size in four longs.
    fn view(&mut self) -> (&'static str, i32) {
        self.random.pick(&[("long", 3), ("long", 3), ("word", 7), ("byte", 15)])
    }

    fn pointee(&mut self) -> Option<Node> {
        let pointer = self.random.try_pick(&self.visible.pointers)?;
        if self.is_basic() {
            let index = self.index(3);
            return Some(self.element(&pointer, index));
        }
        let (size, last) = self.view();
        let index = self.index(last);
        // Only Spin2 means the same by an unaligned address on both chips.
        if self.language == Language::Spin2 && self.random.one_in(8) {
            let offset = self.index(7);
            return Some(self.fixed(&format!("{size}[{pointer} + {{}}]"), [offset]));
        }
        Some(self.fixed(&format!("{size}[{pointer}][{{}}]"), [index]))
    }

    fn neighbour(&mut self) -> Option<Node> {
        let (first, (size, last)) = (self.random.try_pick(&self.visible.neighbours)?, self.view());
        let index = self.index(last);
        Some(self.fixed(&if last == 3 { format!("{first}[{{}}]") } else { format!("{first}.{size}[{{}}]") }, [index]))
    }

    fn bit_field(&mut self) -> Node {
        let (scalar, low) = (self.scalar(), self.random.within(0..=7));
        let bits = match self.random.below(3) {
            0 => self.index(7),
            _ => Node::text(format!("{}..{low}", self.random.within(low..=7))),
        };
        self.fixed("{}.[{}]", [scalar, bits])
    }

    /// No direction but those of the low 16 pins is set, which leaves the serial line alone.
    fn pin_register(&mut self) -> Node {
        let (register, last) = self.random.pick(&[(0, 31), (0, 31), (1, 15)]);
        let name = self.by_language([["outa", "dira"], ["outa.", "dira."], ["output", "direction"]])[register];
        let (one, other) = (self.random.within(0..=last), self.random.within(0..=last));
        let pins = match self.random.below(5) {
            0 => return Node::text("outa"),
            1 | 2 => self.index(last),
            3 if self.language == Language::Spin => {
                let ends = [self.index(last), self.index(last)];
                self.fixed("{}..{}", ends)
            }
            _ if self.language == Language::Spin2 => Node::text(format!("{}..{}", one.max(other), one.min(other))),
            _ => Node::text(format!("{one}{}{other}", self.either("..", ", "))),
        };
        self.fixed(&format!("{name}[{{}}]"), [pins])
    }

    pub(super) fn pin_statement(&mut self) -> Option<Node> {
        let templates = self.by_language([
            ["!outa[{}]", "outa[{}]~~", "dira[{}]~", "dira[{}]~~"],
            ["pintoggle({})", "pinhigh({})", "pinfloat({})", "pinlow({})"],
            ["pintoggle({})", "pinhi({})", "pinfloat({})", "pinlo({})"],
        ]);
        let (template, pin) = (self.random.pick(&templates), self.index(15));
        Some(self.statement(template, [pin]))
    }

    /// The address of four longs that last as long as this call.
    pub(super) fn address(&mut self) -> Option<Node> {
        let list = if self.random.one_in(3) { &self.visible.pointers } else { &self.visible.regions };
        self.random.try_pick(list).or_else(|| self.random.try_pick(&self.visible.regions)).map(Node::text)
    }

    pub(super) fn move_pointer(&mut self) -> Option<Node> {
        let pointer = self.random.try_pick(&self.visible.pointers)?;
        let address = if self.plan.heap && !self.visible.strings.is_empty() && self.random.one_in(2) {
            self.place.cost += 30 * self.place.passes;
            Node::text("new integer(4)")
        } else if self.shared.pointers.contains(&pointer) {
            Node::text(self.random.try_pick(&self.shared.regions)?)
        } else {
            self.address()?
        };
        Some(self.statement(&format!("{pointer} := {{}}"), [address]))
    }

    pub(super) fn fill_or_move(&mut self) -> Option<Node> {
        let (size, last) = self.view();
        let (target, count) = (self.address()?, self.index(last));
        let (verb, source) = if self.random.one_in(2) { ("move", self.address()?) } else { ("fill", self.any_value()) };
        let count = self.random.pick(&[count, Node::text((last + 1).to_string())]);
        self.place.cost += last as usize * self.place.passes;
        Some(self.statement(&format!("{size}{verb}({{}}, {{}}, {{}})"), [target, source, count]))
    }
}
