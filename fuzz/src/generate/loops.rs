//! Loops. Each has a counter that its body only reads, so each ends.

use propfan::Language;

use super::Generator;
use crate::tree::Node;

/// A method has a counter for each level, named `i0` and so on.
pub const DEEPEST: usize = 3;
const MOST_PASSES: usize = 70;

/// The text around a loop's body, in which `I` stands for the counter.
struct Frame {
    template: String,
    /// For the holes before the body's.
    bounds: Vec<Node>,
    passes: usize,
    /// The counter is between 0 and 7 in the body.
    is_index: bool,
    exits: &'static [&'static str],
}

const REPEAT_EXITS: &[&str] = &["quit", "next"];
const FOR_EXITS: &[&str] = &["exit for", "continue for"];
const DO_EXITS: &[&str] = &["exit do", "continue do"];

impl Generator {
    pub(super) fn any_loop(&mut self) -> Option<Node> {
        // A loop that is to recurse must be short.
        let mask = if self.place.cycle.is_empty() && self.place.passes < 8 { self.random.pick(&[3, 7, 7]) } else { 1 };
        let frame = match self.random.below(12) {
            0..=3 => self.index_loop(mask),
            4..=6 => self.range_loop(mask),
            7 | 8 => self.tested_loop(mask),
            9 => self.shifting_loop(mask),
            _ if self.is_basic() => return self.loop_with_two_entries(),
            _ => self.counted_loop(mask),
        };
        let most = self.random.pick(&[1, 2, 3, self.plan.statements]);
        let (counter, body) = self.inside(&frame, |this| Node::block(this.statements(most)))?;
        Some(self.statement(&frame.template.replace('I', &counter), [frame.bounds, vec![body]].concat()))
    }

    /// Makes a loop's body, and names its counter.
    fn inside<T>(&mut self, frame: &Frame, body: impl FnOnce(&mut Self) -> T) -> Option<(String, T)> {
        let Self { place, .. } = self;
        if place.loops == DEEPEST || place.passes * frame.passes > MOST_PASSES {
            return None;
        }
        let (counter, indices, recent) = (format!("i{}", place.loops), place.indices.len(), place.recent.len());
        let exits = std::mem::replace(&mut place.exits, frame.exits.to_vec());
        place.indices.extend(frame.is_index.then(|| counter.clone()));
        (place.loops, place.passes) = (place.loops + 1, place.passes * frame.passes);
        let body = body(self);
        let Self { place, .. } = self;
        place.indices.truncate(indices);
        place.recent.truncate(recent);
        (place.loops, place.passes, place.exits) = (place.loops - 1, place.passes / frame.passes, exits);
        Some((counter, body))
    }

    /// From 0 to `mask`: a literal, or an expression, which Spin evaluates again on each pass.
    pub(super) fn bound(&mut self, mask: i32) -> Node {
        match self.random.below(3) {
            0 => Node::text(self.random.within(mask / 2..=mask).to_string()),
            1 => self.fixed(&format!("((zero + {}) & {mask})", mask - i32::from(mask > 1)), []),
            _ => {
                let value = self.expression(0);
                self.fixed(&format!("({{}} & {mask})"), [value])
            }
        }
    }

    fn range(&self, ends: &str, step: i32, is_downwards: bool) -> String {
        match (self.is_basic(), is_downwards, step) {
            (true, true, _) => format!("for I = {ends} step -{step}\n{{}}next"),
            (true, false, _) => format!("for I = {ends} step {step}\n{{}}next"),
            (false, _, 1) => format!("repeat I from {ends}\n{{}}"),
            (false, ..) => format!("repeat I from {ends} step {step}\n{{}}"),
        }
    }

    fn index_loop(&mut self, mask: i32) -> Frame {
        let (is_downwards, step) = (self.random.one_in(4), self.random.pick(&[1, 1, 1, 1, 2, 3]));
        let template = self.range(if is_downwards { "{} to 0" } else { "0 to {}" }, step, is_downwards);
        let exits = self.either(REPEAT_EXITS, FOR_EXITS);
        Frame { template, bounds: vec![self.bound(mask)], passes: mask as usize + 1, is_index: true, exits }
    }

    /// Between any numbers, known or not, short of overflow.
    fn range_loop(&mut self, mask: i32) -> Frame {
        let (step, is_downwards) = (self.random.pick(&[1, 1, 2, 2, 4, 7, 1000]), self.random.one_in(3));
        let span = step * self.random.within(0..=mask) + self.random.within(0..=step - 1);
        let low = self.random.number().clamp(i32::MIN + step, i32::MAX - span - step);
        let mut ends = [low, low + span].map(|end| match self.random.below(3) {
            0 => format!("(zero + {})", self.literal(end)),
            1 => format!("((zero & 15) + {})", self.literal(end)),
            _ => self.literal(end),
        });
        if is_downwards {
            ends.reverse();
        }
        let exits = self.either(REPEAT_EXITS, FOR_EXITS);
        let (template, exits) = match self.random.below(2) {
            0 => (self.range(&ends.join(" to "), step, is_downwards), exits),
            _ => (self.spelt_out(ends, step, is_downwards), &self.either(REPEAT_EXITS, DO_EXITS)[..1]),
        };
        Frame { template, bounds: Vec::new(), passes: mask as usize + 1, is_index: false, exits }
    }

    /// A range as an assignment, a test and a step. It may start past its end.
    fn spelt_out(&mut self, mut ends: [String; 2], step: i32, is_downwards: bool) -> String {
        if self.random.one_in(6) {
            ends.reverse();
        }
        let (tests, sign) = if is_downwards { ([">", ">="], '-') } else { (["<", "<="], '+') };
        let ([first, last], test) = (ends, self.random.pick(&tests));
        let (test, body) = (format!("while I {test} {last}"), format!("{{}}  I {sign}= {step}"));
        let (opening, closing) = self.either(("repeat", ""), ("do", "loop "));
        match self.random.below(2) {
            0 => format!("I := {first}\n{opening} {test}\n{body}\n{closing}").trim_end().to_owned(),
            _ => format!("I := {first}\n{opening}\n{body}\n{closing}{test}"),
        }
    }

    fn counted_loop(&mut self, mask: i32) -> Frame {
        let is_index = self.language == Language::Spin2 && self.random.one_in(2);
        let template = if is_index { "repeat {} + 1 with I\n{}" } else { "repeat {}\n{}" }.to_owned();
        Frame { template, bounds: vec![self.bound(mask)], passes: mask as usize + 1, is_index, exits: REPEAT_EXITS }
    }

    fn tested_loop(&mut self, mask: i32) -> Frame {
        let spins = [
            ("I := 0\nrepeat while I < {}\n{}  I++", 1),
            ("I := {}\nrepeat while I--\n{}", 2),
            ("I := {}\nrepeat\n{}while --I > 0", 2),
            ("I := {}\nrepeat\n{}until I++ >= 7 or zero", 2),
        ];
        let basic = [
            ("I := 0\ndo while I < {}\n{}  I += 1\nloop", 1),
            ("I := {}\ndo while I\n  I -= 1\n{}loop", 2),
            ("I := {}\ndo\n{}  I -= 1\nloop while I > 0", 1),
            ("I := {}\ndo\n{}  I += 1\nloop until I > 7", 1),
        ];
        let which = self.random.below(4);
        let (template, exits) = self.either(spins, basic)[which];
        let (exits, passes) =
            (&self.either(REPEAT_EXITS, DO_EXITS)[..exits], if which == 3 { 8 } else { mask as usize + 1 });
        Frame { template: template.to_owned(), bounds: vec![self.bound(mask)], passes, is_index: true, exits }
    }

    fn shifting_loop(&mut self, mask: i32) -> Frame {
        let template =
            self.either("I := {}\nrepeat while I\n{}  I >>= 1", "I := {}\ndo while I\n{}  I := I >> 1\nloop");
        let (bounds, exits) = (vec![self.bound((2 << mask) - 1)], &self.either(REPEAT_EXITS, DO_EXITS)[..1]);
        Frame { template: template.to_owned(), bounds, passes: mask as usize + 1, is_index: false, exits }
    }

    /// Only `goto` can make an irreducible loop.
    fn loop_with_two_entries(&mut self) -> Option<Node> {
        let frame = Frame { template: String::new(), bounds: Vec::new(), passes: 3, is_index: true, exits: &[] };
        let condition = self.test();
        let (i, [first, second]) = self.inside(&frame, |this| [this.block(), this.block()])?;
        let (top, middle) = (self.name("top"), self.name("middle"));
        let template = format!(
            "{i} = 0\nif {{}} then goto {middle}\n{top}:\n{{}}{middle}:\n{{}}{i} += 1\nif {i} < 3 then goto {top}"
        );
        Some(self.statement(&template, [condition, first, second]))
    }

    pub(super) fn long_loop(&mut self) -> Option<Node> {
        let (variable, steps) = (self.random.pick(&self.visible.scalars), self.random.pick(&[10, 40, 60, 80]));
        self.place.cost += 4 * steps;
        self.hot_looking(|this| {
            let step =
                |count| this.statement(&format!("{variable} += ({variable} >> {}) ^ {count}", 1 + count % 7), []);
            let mut body = Vec::from_iter((0..steps).map(step));
            body.extend(this.rare_call());
            body
        })
    }

    /// A loop that runs twice, though its bound says a hundred thousand times.
    pub(super) fn hot_looking(&mut self, body: impl FnOnce(&mut Self) -> Vec<Node>) -> Option<Node> {
        let frame = Frame { template: String::new(), bounds: Vec::new(), passes: 2, is_index: true, exits: &[] };
        let (i, body) = self.inside(&frame, body)?;
        let template = self.either(
            "repeat I from 0 to 100000\n{}  if I == zero + 1\n    quit",
            "for I = 0 to 100000\n{}  if I = zero + 1 then exit for\nnext",
        );
        Some(self.statement(&template.replace('I', &i), [Node::block(body)]))
    }
}
