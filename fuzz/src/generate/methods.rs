//! Methods: their signatures, their locals, and bodies that leave every local's last value in the checksum.

use propfan::Language;

use super::calls::{Callee, Parameter, USUAL_PARAMETERS};
use super::{Generator, Place, Variables, addresses, loops, structures};
use crate::tree::{Node, Role};

/// A recursion goes this deep below its first call.
const DEEPEST_RECURSION: u32 = 3;

/// The parts of a method that its locals add to.
#[derive(Default)]
pub struct Locals {
    declarations: Vec<Node>,
    pub first_values: Vec<Node>,
    pub last_values: Vec<Node>,
}

impl Generator {
    pub(super) fn basic_type(&mut self) -> &'static str {
        match self.random.below(3) {
            0 if self.plan.wide_integers => self.random.pick(&["longint", "ulongint"]),
            1 | 2 if self.plan.narrow_types => self.random.pick(&["byte", "ubyte", "short", "ushort", "uinteger"]),
            _ => "integer",
        }
    }

    fn signature(&mut self, is_recursive: bool, may_abort: bool) -> Callee {
        let mut parameters = Vec::from_iter(is_recursive.then_some(Parameter::Depth));
        let mut results = 1;
        if self.random.one_in(if self.plan.method_pointers { 1 } else { 4 }) {
            parameters.extend(USUAL_PARAMETERS);
        } else {
            for _ in 0..self.random.pick(&[1, 1, 2, 3, 6]) {
                parameters.push(match self.random.below(3) {
                    0 if self.plan.pointers && self.language == self.plan.language => Parameter::Pointer,
                    1 if self.plan.pointers && self.is_basic() && self.plan.language == self.language => {
                        Parameter::Reference
                    }
                    _ => Parameter::Value(self.basic_type()),
                });
            }
            // A trap has one value.
            if !may_abort {
                results = self.random.pick(if self.is_extended() { &[0, 1, 1, 2, 3][..] } else { &[0, 1, 1] });
            }
        }
        Callee { name: self.name("f"), parameters, results, may_abort, cost: 0, is_called: false }
    }

    /// One method, or one or two that call each other.
    pub(super) fn methods(&mut self) -> Vec<Node> {
        let is_recursive = self.plan.recursion && self.random.one_in(if self.plan.methods > 1 { 3 } else { 1 });
        let may_abort = self.plan.aborts && !self.random.one_in(3);
        let count = if is_recursive && self.random.one_in(4) { 2 } else { 1 };
        let group: Vec<_> = (0..count).map(|_| self.signature(is_recursive, may_abort)).collect();
        let (mut cost, mut recursions, mut nodes) = (0, 0, Vec::new());
        for callee in &group {
            nodes.push(self.method(callee, if is_recursive { group.clone() } else { Vec::new() }));
            (cost, recursions) = (self.place.cost.max(cost), self.place.recursions.max(recursions));
        }
        let cost = cost * (0..=DEEPEST_RECURSION).map(|depth| recursions.pow(depth)).sum::<usize>();
        self.callees.extend(group.into_iter().map(|callee| Callee { cost, ..callee }));
        nodes
    }

    pub(super) fn start_method(&mut self, results: usize) {
        self.visible = self.shared.clone();
        self.place = Place { results, passes: 1, statements_left: self.plan.statements, ..Place::default() };
    }

    fn method(&mut self, callee: &Callee, cycle: Vec<Callee>) -> Node {
        self.start_method(callee.results);
        let parameters: Vec<_> = callee.parameters.iter().map(|&parameter| self.parameter(parameter)).collect();
        // A string in each frame of a recursion could fill the heap.
        let mut locals = self.locals(0, cycle.is_empty());
        (self.place.may_return, self.place.may_abort) = (true, callee.may_abort);
        let mut body = std::mem::take(&mut locals.first_values);
        if !cycle.is_empty() {
            let exit = Node { role: Role::Fixed, ..self.return_statement() };
            body.push(Node { role: Role::Fixed, ..self.when(Node::text("depth < 1"), Node::block([exit])) });
        }
        self.place.cycle = cycle;
        body.extend(self.plan.long_loops.then(|| self.long_loop()).flatten());
        body.extend(self.statements(usize::MAX));
        if callee.may_abort
            && self.random.one_in(2)
            && let Some(call) = self.call_that_may_abort()
        {
            body.push(call);
        } else if callee.may_abort {
            let (condition, abort) = (self.test(), self.abort_statement());
            body.push(self.when(condition, Node::block([abort])));
        }
        body.append(&mut locals.last_values);
        body.extend(self.ending());
        self.declare(&callee.name, &parameters, locals, body).declaring(&callee.name)
    }

    /// A recursive method that has not called itself yet does so now, as a tail call or nearly one.
    fn ending(&mut self) -> Vec<Node> {
        if self.place.cycle.is_empty() || self.place.recursions > 1 && self.random.one_in(2) {
            return vec![self.return_statement()];
        }
        match self.call_for_value(1).filter(|_| self.place.results == 1) {
            Some(call) if self.random.one_in(2) => vec![self.statement("return {}", [call])],
            Some(call) => {
                let (operator, operand) = (self.random.pick(&["+", "+", "*", "^", "-"]), self.operand(1));
                vec![self.statement(&format!("return {{}} {operator} {{}}"), [operand, call])]
            }
            None => {
                self.place.recursions = self.place.recursions.min(1);
                self.call_statement().into_iter().chain([self.return_statement()]).collect()
            }
        }
    }

    fn parameter(&mut self, parameter: Parameter) -> String {
        let name = if parameter == Parameter::Depth { "depth".to_owned() } else { self.name("p") };
        let Variables { scalars, counters, pointers, .. } = &mut self.visible;
        let (list, basic) = match parameter {
            Parameter::Value(kind) => (scalars, format!("{name} as {kind}")),
            Parameter::Depth => (counters, format!("{name} as integer")),
            Parameter::Pointer => (pointers, format!("{name} as integer ptr")),
            Parameter::Reference => (scalars, format!("byref {name} as integer")),
        };
        list.extend([name.clone(), name.clone()]);
        self.either(name, basic)
    }

    fn local(&mut self, locals: &mut Locals, name: &str, spins: &str, basic: &str, first: Option<Node>) {
        let declaration = self.either(format!(", {spins}"), format!("dim {basic}"));
        locals.declarations.push(Node::text(declaration).declaring(name));
        locals.first_values.extend(first.map(|value| self.fixed(&format!("{name} := {{}}"), [value]).declaring(name)));
    }

    pub(super) fn locals(&mut self, extra_scalars: usize, may_have_strings: bool) -> Locals {
        let mut locals = Locals::default();
        for count in 0..self.random.within(1..=3) as usize + extra_scalars {
            let (name, kind) = (self.name("x"), self.basic_type());
            let is_narrow = self.language == Language::Spin2 && self.plan.narrow_types && self.random.one_in(3);
            let size = if is_narrow { self.random.pick(&["byte ", "word "]) } else { "" };
            let first = if self.random.one_in(5) { self.number() } else { self.input() };
            self.local(&mut locals, &name, &format!("{size}{name}"), &format!("{name} as {kind}"), Some(first));
            if count != 1 || !self.random.one_in(6) {
                locals.last_values.push(self.mix(Node::text(&name)).declaring(&name));
            }
            self.visible.scalars.extend([name.clone(), name]);
        }
        if self.random.one_in(if self.plan.pointers { 3 } else { 12 }) {
            self.local_array(&mut locals);
        }
        if self.plan.pointers && !self.is_basic() && self.random.one_in(4) {
            let names = self.neighbours();
            for name in &names {
                let first = self.input();
                let mut own = Locals::default();
                self.local(&mut own, name, name, "", Some(first));
                own.last_values.push(self.mix(Node::text(name)));
                locals.absorb(own, &names[0]);
            }
        }
        if self.plan.pointers {
            let (name, address) = (self.name("at"), self.address());
            self.local(&mut locals, &name, &name, &format!("{name} as integer ptr"), address);
            self.visible.pointers.push(name);
        }
        if may_have_strings && !self.visible.strings.is_empty() && self.plan.methods <= 3 {
            let name = self.name("s") + "$";
            self.local(&mut locals, &name, "", &name, Some(Node::text("chr$(48 + zero) + \"local\"")));
            locals.last_values.push(self.string_digest(&name).declaring(&name));
            self.visible.strings.extend([name.clone(), name]);
        }
        if self.has_structures() {
            locals.declarations.push(Node::text(structures::locals()));
            locals.first_values.push(self.point_at_structure());
            locals.last_values.push(self.digest_of_local_structure());
        }
        // Spin's locals start with whatever was there.
        let counter = format!("i{}", self.random.below(2));
        locals.first_values.insert(0, self.fixed(&format!("{counter} := 0"), []));
        self.visible.counters.push(counter);
        locals
    }

    fn local_array(&mut self, locals: &mut Locals) {
        let name = self.name("b");
        let declaration = format!("{name}({}) as integer", 7 + self.first_index);
        self.local(locals, &name, &format!("{name}[8]"), &declaration, None);
        let (element, first) = (self.element(&name, Node::text("i0")), self.input());
        let fill = self.fixed("{} := {} + i0", [element.clone(), first]);
        locals.first_values.push(self.for_each_index(vec![fill]).declaring(&name));
        locals.last_values.push(self.for_each_index(vec![self.mix(element)]).declaring(&name));
        self.place.cost += 40;
        self.add_array(name, true);
    }

    /// Puts a method together.
    pub(super) fn declare(&self, name: &str, parameters: &[String], locals: Locals, mut body: Vec<Node>) -> Node {
        let (parameters, results) = (parameters.join(", "), self.place.results);
        let counters = Vec::from_iter((0..loops::DEEPEST).map(|level| format!("i{level}"))).join(", ")
            + if self.plan.assembly || self.has_detours() { ", u0, u1" } else { "" }
            + if self.has_detours() { addresses::LOCALS } else { "" };
        if self.is_basic() {
            body.splice(
                0..0,
                [Node::text(format!("dim as integer caught, {counters}"))].into_iter().chain(locals.declarations),
            );
            let (kind, gives) = if results == 0 { ("sub", "") } else { ("function", " as ") };
            let types = vec!["integer"; results].join(", ");
            let template = format!("{kind} {name}({parameters}){gives}{types}\n{{}}end {kind}");
            return Node::new(Role::Fixed, template, [Node::block(body)]);
        }
        let is_bare = parameters.is_empty() && self.language == Language::Spin;
        let parameters = if is_bare { parameters } else { format!("({parameters})") };
        let results = ["", " : r0", " : r0, r1", " : r0, r1, r2"][results];
        let template = format!("PUB {name}{parameters}{results} | {counters}{{}}\n{{}}");
        Node::new(Role::Fixed, template, [Node::new(Role::Fixed, "", locals.declarations), Node::block(body)])
    }
}

impl Locals {
    /// Takes in other locals, which then go only together with all else of this name.
    fn absorb(&mut self, other: Locals, name: &str) {
        let lists = [&mut self.declarations, &mut self.first_values, &mut self.last_values];
        for (list, nodes) in lists.into_iter().zip([other.declarations, other.first_values, other.last_values]) {
            list.extend(nodes.into_iter().map(|node| node.declaring(name)));
        }
    }
}
