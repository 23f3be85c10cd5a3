//! Calls: direct, trapped, recursive and through pointers, kept within a budget of operations.

use propfan::Language;

use super::Generator;
use crate::tree::Node;

const MOST_COST: usize = 4000;
/// Recursive calls in one call.
const MOST_RECURSIONS: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parameter {
    /// With its type in BASIC.
    Value(&'static str),
    /// How much deeper the recursion may go.
    Depth,
    /// The address of four longs.
    Pointer,
    /// BASIC's `byref`.
    Reference,
}

/// What the methods that are called through pointers take.
pub const USUAL_PARAMETERS: [Parameter; 2] = [Parameter::Value("integer"); 2];

#[derive(Clone)]
pub struct Callee {
    /// In a child object, with the instance in front.
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub results: usize,
    pub may_abort: bool,
    pub cost: usize,
    pub is_called: bool,
}

impl Generator {
    /// A method that may be called here, and whether that is a recursive call.
    fn callee(&mut self, suits: impl Fn(&Callee) -> bool) -> Option<(Callee, bool)> {
        let Self { place, random, callees, .. } = self;
        let found = if place.recursions + place.passes <= MOST_RECURSIONS && !place.cycle.is_empty() {
            let callee = random.try_pick(&place.cycle).filter(suits)?;
            place.recursions += place.passes;
            (callee, true)
        } else {
            let fits = |callee: &Callee| suits(callee) && place.cost + callee.cost * place.passes <= MOST_COST;
            let index = random.try_pick(&Vec::from_iter((0..callees.len()).filter(|&index| fits(&callees[index]))))?;
            callees[index].is_called = true;
            place.cost += callees[index].cost * place.passes;
            (callees[index].clone(), false)
        };
        place.calls += 1;
        Some(found)
    }

    fn arguments(&mut self, parameters: &[Parameter], is_recursive: bool, depth: usize) -> Node {
        let argument = |parameter: &Parameter| match parameter {
            Parameter::Value(_) => self.operand(depth),
            Parameter::Depth if is_recursive => Node::text("depth - 1"),
            Parameter::Depth => self.bound(3),
            Parameter::Pointer => self.address().expect("a program with pointers has a region"),
            Parameter::Reference => Node::text(self.random.pick(&["sum", "caught"])),
        };
        Node::list(parameters.iter().map(argument).collect())
    }

    fn call(&mut self, callee: &Callee, is_recursive: bool, depth: usize) -> Node {
        // The ROM's interpreter goes astray after an abort out of a call's arguments.
        let may_abort = self.place.may_abort;
        self.place.may_abort &= !self.plan.is_plain_spin();
        let mut parts = Vec::from_iter(callee.name.contains("{}").then(|| self.index(1)));
        parts.push(self.arguments(&callee.parameters, is_recursive, depth));
        self.place.may_abort = may_abort;
        let traps = callee.may_abort && !self.is_basic() && callee.results == 1;
        let trap = if traps && (!self.place.may_abort || self.random.one_in(3)) { "\\" } else { "" };
        self.fixed(&format!("{trap}{}({{}})", callee.name), parts)
    }

    pub(super) fn call_for_value(&mut self, depth: usize) -> Option<Node> {
        let survives = self.place.may_abort || !self.is_basic();
        let (callee, is_recursive) = self.callee(|callee| callee.results == 1 && (survives || !callee.may_abort))?;
        let call = self.call(&callee, is_recursive, depth.min(1));
        Some(self.value("({})", [call]))
    }

    pub(super) fn call_statement(&mut self) -> Option<Node> {
        let (callee, is_recursive) = self.callee(|_| true)?;
        Some(self.call_and_keep(&callee, is_recursive))
    }

    /// For a method that is only to pass aborts on.
    pub(super) fn call_that_may_abort(&mut self) -> Option<Node> {
        let (callee, is_recursive) = self.callee(|callee| callee.may_abort)?;
        Some(self.call_and_keep(&callee, is_recursive))
    }

    pub(super) fn call_and_keep(&mut self, callee: &Callee, is_recursive: bool) -> Node {
        let call = self.call(callee, is_recursive, 1);
        let targets = Node::list((0..callee.results).map(|_| self.scalar()).collect());
        let statement = match callee.results {
            0 => self.statement("{}", [call]),
            _ => self.statement("{} := {}", [targets, call]),
        };
        if callee.may_abort && self.is_basic() && !self.place.may_abort {
            let blocks = [statement, self.mix(Node::text("caught"))].map(|statement| Node::block([statement]));
            return self.statement("try\n{}catch caught\n{}end try", blocks);
        }
        statement
    }

    /// Two recursive calls, with a variable that changes between them.
    pub(super) fn call_twice(&mut self) -> Option<Node> {
        let (first, variable, change) = (self.call_statement()?, self.scalar(), self.any_value());
        let change = self.statement("{} += {}", [variable, change]);
        Some(Node::lines(Vec::from_iter([first, change].into_iter().chain(self.call_statement()))))
    }

    /// A call that looks rare, so that it stays out of its loop's overlay, and yet happens.
    pub(super) fn rare_call(&mut self) -> Option<Node> {
        let (call, value) = (self.call_statement()?, self.expression(0));
        let condition = self.value("(({} & 1) == zero)", [value]);
        let exit = self.random.try_pick(&self.place.exits).filter(|_| self.random.one_in(3)).map(Node::text);
        let mut statement = self.when(condition, Node::block(Vec::from_iter([call].into_iter().chain(exit))));
        for bit in 0..self.random.pick(&[0, 0, 1, 2]) {
            statement =
                self.when(self.fixed(&format!("(zero & {}) == 4 * zero", 3 << bit), []), Node::block([statement]));
        }
        Some(statement)
    }

    pub(super) fn call_through_pointer(&mut self) -> Option<Node> {
        let may_abort = self.place.may_abort;
        let suits = |callee: &Callee| {
            let is_usual = callee.parameters == USUAL_PARAMETERS && callee.results == 1;
            is_usual && !callee.name.contains("{}") && (may_abort || !callee.may_abort)
        };
        let callees = [self.callee(suits)?.0, self.callee(suits)?.0];
        let [first, second] =
            callees.map(|callee| Node::block([self.fixed(&format!("action := @{}", callee.name), [])]));
        let condition = self.test();
        // An argument could change the pointer, but only to another of the same kind, which might abort or recurse.
        let callees = std::mem::take(&mut self.callees);
        let cycle = std::mem::take(&mut self.place.cycle);
        let arguments = self.arguments(&USUAL_PARAMETERS, false, 1);
        (self.callees, self.place.cycle) = (callees, cycle);
        let call =
            self.fixed(if self.language == Language::Spin2 { "action({}):1" } else { "action({})" }, [arguments]);
        let (choice, target) = (self.when_else(condition, first, second), self.scalar());
        let choice = Node::lines([Node::new(crate::tree::Role::Fixed, choice.template, choice.children)]);
        Some(self.statement("{}{} := {}", [choice, target, call]))
    }
}
