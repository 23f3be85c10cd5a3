//! BASIC's strings and singles. A string stays so short that the heap has room after any collection.

use super::Generator;
use crate::tree::Node;

/// The heap that the programs run with.
pub const HEAP_BYTES: usize = 640;

impl Generator {
    fn string_variable(&mut self) -> Node {
        Node::text(self.random.pick(&self.visible.strings))
    }

    fn string_term(&mut self) -> Node {
        let (variable, count) = (self.string_variable(), self.index(7));
        match self.random.below(7) {
            0 => Node::text(self.random.pick(&["\"\"", "\"a\"", "\"Propeller\""])),
            1 | 2 => self.fixed("chr$(65 + {})", [count]),
            3 => self.fixed("mid$({}, 1 + {}, 4)", [variable, count]),
            _ => variable,
        }
    }

    pub(super) fn string_assignment(&mut self) -> Option<Node> {
        self.place.cost += 60 * self.place.passes;
        let template = self.random.pick(&["{} = left$({} + {}, 9)", "{} = right$({} + \"-\" + {}, 7)"]);
        let parts = [self.string_variable(), self.string_term(), self.string_term()];
        Some(self.statement(template, parts))
    }

    pub(super) fn string_measure(&mut self, _depth: usize) -> Option<Node> {
        self.place.cost += 20 * self.place.passes;
        let template = self.random.pick(&["len({} + {})", "asc({} + {})", "({} < {})", "({} = {})"]);
        let parts = [self.string_variable(), self.string_term()];
        Some(self.value(template, parts))
    }

    /// Collects at once, and then reuses what was freed.
    pub(super) fn collection(&mut self) -> Option<Node> {
        (self.place.passes <= 4).then_some(())?;
        self.place.cost += 200 * self.place.passes;
        let template = format!("if HEAPSIZE = {HEAP_BYTES} then _gc_collect()\n{{}}");
        let reuse = Node::lines([self.string_assignment()?]);
        Some(self.statement(&template, [reuse]))
    }

    /// Mixes each character of a string into the checksum.
    pub(super) fn string_digest(&self, name: &str) -> Node {
        let body = Node::block([self.mix(Node::text(format!("asc(mid$({name}, i0, 1))")))]);
        self.statement(&format!("for i0 = 1 to len({name})\n{{}}next"), [body])
    }

    pub(super) fn real_assignment(&mut self) -> Option<Node> {
        self.place.cost += 60 * self.place.passes;
        let template = self.random.pick(&["{} = {} * 0.75 + {}", "{} = {} / 3.5 - {}"]);
        let [target, source] = [(); 2].map(|()| Node::text(self.random.pick(&self.visible.reals)));
        let value = self.expression(0);
        Some(self.statement(template, [target, source, value]))
    }

    pub(super) fn real_measure(&mut self, _depth: usize) -> Option<Node> {
        self.place.cost += 20 * self.place.passes;
        let real = self.random.pick(&self.visible.reals);
        let template = self.random.pick(&["int(X)", "(X < 2.5)"]).replace('X', &real);
        Some(self.value(&template, []))
    }
}
