//! States the interpreter's time in the IR, and marks the operations that must keep to it: see [`propfan_ir::pacing`].
//!
//! The time is that of the source as the interpreter runs it, whatever the lowering folds or leaves out.

use propfan_ir::BinaryOp::{Add, And, Shr, Sub};
use propfan_ir::{Chip, Hardware, InlineAssembly, Op, Value, ValueList};

use super::{Exits, Lowering};
use crate::Builtin;
use crate::operators::{Binary, Modifier, Unary};
use crate::statement::{Arm, Body, Condition, Item, Loop};
use crate::timing::{Interpreter, Step, Time};
use crate::tree::{Base, Expr, ExprKind, Place, Resolved};

/// An empty loop takes its passes this many at a time, since one may be shorter than native code can keep time for.
const PASSES_AT_ONCE: i32 = 8;
/// How far back an earlier statement of time is looked for, to add to.
const REACH: usize = 24;

#[derive(Clone, Copy, Default)]
pub(super) struct Pacing<'a> {
    /// `None` in a method that runs as fast as it can.
    interpreter: Option<&'a dyn Interpreter>,
    /// The time of what is being lowered has been stated already.
    is_muted: bool,
    /// For the next loop body.
    pass: Pass,
}

#[derive(Clone, Copy, Default)]
struct Pass {
    time: Time,
    /// The loop is only there to take time.
    is_delay: bool,
    /// The pass ends with a jump to the top, where NEXT goes by one of its own.
    is_before_next: bool,
}

impl<'a> Pacing<'a> {
    pub fn new(interpreter: Option<&'a dyn Interpreter>) -> Self {
        Self { interpreter, ..Self::default() }
    }
}

/// How a built-in method takes part.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Computes,
    Event,
    /// It calls [`Lowering::pace`] itself.
    OwnEvent,
    /// It lasts, so the next event counts from its end.
    Wait,
    /// Its argument is a moment to wait for.
    Deadline,
}

fn role_of(builtin: &Builtin, chip: Chip) -> Role {
    // Spin has Spin2's methods under these names too.
    match builtin.name.trim_start_matches('_') {
        "waitcnt" | "waitct" => Role::Deadline,
        "waitpeq" | "waitpne" | "waitatn" | "waitms" | "waitus" | "waitx" => Role::Wait,
        "pinstart" | "pinclear" | "call" | "regexec" => Role::Wait,
        "pinread" | "pinr" | "pinwrite" | "pinw" if !builtin.name.starts_with('_') && chip == Chip::P2 => {
            Role::OwnEvent
        }
        "cnt" | "getct" | "getcnt" | "pollct" => Role::Event,
        "cognew" | "coginit" | "cogspin" | "cogstop" | "cogatn" => Role::Event,
        "wrpin" | "wxpin" | "wypin" | "akpin" | "rdpin" | "rqpin" => Role::Event,
        name if name.starts_with("pin") || name.starts_with("drv") => Role::Event,
        _ => Role::Computes,
    }
}

impl<'a> Lowering<'a> {
    pub fn is_paced(&self) -> bool {
        self.interpreter().is_some()
    }

    fn interpreter(&self) -> Option<&'a dyn Interpreter> {
        self.pacing.interpreter.filter(|_| !self.pacing.is_muted)
    }

    pub(super) fn time(&self, step: Step) -> Time {
        self.interpreter().map(|interpreter| interpreter.time(step)).unwrap_or_default()
    }

    pub(super) fn spend(&mut self, step: Step) {
        self.elapse(self.time(step).total());
    }

    pub(super) fn elapse(&mut self, clocks: u32) {
        if clocks == 0 {
            return;
        }
        let block = self.builder.current_block();
        let function = &mut self.builder.function;
        let is_barrier = |op| matches!(op, Op::Hardware(_) | Op::Call { .. } | Op::CallIndirect { .. } | Op::Store(_));
        let last = function.blocks[block].insts.iter().rev().take(REACH).find(|&&it| is_barrier(function.insts[it].op));
        match last.copied().filter(|&last| function.insts[last].op == Op::Hardware(Hardware::Elapse)) {
            Some(last) => {
                let earlier = function.as_int(function.insts[last].args[0]).unwrap_or(0);
                function.insts[last].args[0] = function.int(earlier.saturating_add_unsigned(clocks));
            }
            None => {
                let clocks = function.int(0i32.saturating_add_unsigned(clocks));
                self.builder.hardware(Hardware::Elapse, &[clocks]);
            }
        }
    }

    /// Marks what is built next as an event.
    pub fn pace(&mut self) {
        self.marker(Hardware::Pace, &[]);
    }

    fn marker(&mut self, marker: Hardware, args: &[Value]) {
        if self.is_paced() {
            self.builder.hardware(marker, args);
        }
    }

    /// Lowers something without stating its time.
    pub(super) fn muted<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let was_muted = std::mem::replace(&mut self.pacing.is_muted, true);
        let result = lower(self);
        self.pacing.is_muted = was_muted;
        result
    }

    /// The time of an expression with all that is in it, apart from the methods that it calls.
    pub(super) fn whole_time(&self, expr: &Expr) -> u32 {
        let Some(interpreter) = self.interpreter() else { return 0 };
        let mut clocks = interpreter.time(Step::Expr { expr, keeps_result: true }).total();
        if expr.constant.is_none() || !interpreter.folds_constants() {
            expr.kind.for_each_operand(&mut |operand| clocks = clocks.saturating_add(self.whole_time(operand)));
        }
        clocks
    }

    /// Whether an expression that has no effects reads the pins or the time.
    pub(super) fn reads_hardware(&self, expr: &Expr) -> bool {
        let mut found = match &expr.kind {
            ExprKind::Builtin { builtin, .. } => role_of(builtin, self.chip) != Role::Computes,
            _ => self.is_register_event(expr),
        };
        expr.kind.for_each_operand(&mut |operand| found = found || self.reads_hardware(operand));
        found
    }

    fn is_register_event(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Read(place) => self.is_hardware(place, false),
            kind => kind.target().is_some_and(|place| self.is_hardware(place, true)),
        }
    }

    /// A register that only holds what the program wrote is no event to read.
    fn is_hardware(&self, place: &Place, writes: bool) -> bool {
        let number = match &place.base {
            Base::Register(number) => *number,
            Base::Registers { first, mask, index } => match index.constant {
                Some(index) => first | index as u16 & mask,
                None => return self.chip == Chip::P1,
            },
            _ => return false,
        };
        match (self.chip, writes) {
            // CNT, INA, and the counters' phases.
            (Chip::P1, false) => matches!(number, 0x1F1 | 0x1F2 | 0x1FC | 0x1FD),
            // OUTA, DIRA, the counters and the video generator. The chip has no port B.
            (Chip::P1, true) => matches!(number, 0x1F4 | 0x1F6 | 0x1F8..),
            (Chip::P2, false) => matches!(number, 0x1FE | 0x1FF),
            (Chip::P2, true) => matches!(number, 0x1FA..=0x1FD),
        }
    }

    /// States the time of an expression's outermost operation, which has just been lowered.
    pub(super) fn spend_on(&mut self, expr: &Expr, keeps_result: bool) {
        let time = self.time(Step::Expr { expr, keeps_result });
        let place = if let ExprKind::Read(place) = &expr.kind { Some(place) } else { expr.kind.target() };
        // A constant index into a frame that is kept in registers is not lowered.
        let cell = place.filter(|place| self.slot.is_none() && place.cell(&self.method.frame).is_some());
        self.elapse(cell.and_then(|place| place.index.as_deref()).map_or(0, |index| self.whole_time(index)));
        self.spend_around(time, self.is_register_event(expr) || matches!(expr.kind, ExprKind::StartCog { .. }));
    }

    pub(super) fn spend_on_write(&mut self, place: &Place) {
        self.spend_around(self.time(Step::Write(place)), self.is_hardware(place, true));
    }

    /// The mark goes straight before the last operation on the hardware, so that nothing takes time between them.
    fn spend_around(&mut self, time: Time, is_event: bool) {
        if !self.is_paced() || !is_event {
            return self.elapse(time.total());
        }
        let (block, function) = (self.builder.current_block(), &mut self.builder.function);
        let event = function.blocks[block].insts.iter().rposition(|&inst| !function.insts[inst].op.is_pure());
        let insts = &mut function.blocks[block].insts;
        let rest = insts.split_off(event.unwrap_or(insts.len()));
        self.elapse(time.before);
        self.pace();
        self.builder.function.blocks[block].insts.extend(rest);
        self.elapse(time.after);
    }

    /// Lowers a built-in method whose arguments have been.
    pub(super) fn builtin(&mut self, expr: &Expr, builtin: &Builtin, arguments: &[Value]) -> ValueList {
        let (time, role) = (self.time(Step::Expr { expr, keeps_result: true }), role_of(builtin, self.chip));
        self.elapse(time.before);
        match role {
            Role::Event | Role::Wait => self.pace(),
            Role::Deadline => self.marker(Hardware::Deadline, &arguments[..1]),
            Role::Computes | Role::OwnEvent => {}
        }
        let results = (builtin.lower)(self, arguments);
        self.elapse(time.during);
        if matches!(role, Role::Wait | Role::Deadline) {
            self.marker(Hardware::Resume, &[]);
        }
        self.elapse(time.after);
        results
    }

    pub(super) fn timed_assembly(&mut self, assembly: InlineAssembly, arguments: &[Value]) -> ValueList {
        let interpreter = self.interpreter();
        let code = &self.host.module().globals[assembly.code];
        let has_events = interpreter.is_some_and(|interpreter| interpreter.has_events(&code.bytes));
        let step = Step::Assembly { longs: code.size / 4 };
        let time = self.time(step);
        self.elapse(time.before);
        if has_events {
            self.pace();
        }
        let results = self.builder.emit(Op::Assembly(assembly), arguments, arguments.len());
        if has_events {
            self.marker(Hardware::Resume, &[]);
        }
        self.elapse(time.after);
        results
    }

    /// The time to come to each arm by its first label, and then to OTHER. A label that is not constant states that of
    /// its own expressions.
    pub(super) fn case_times(&self, arms: &[Arm<Resolved>], is_fast: bool) -> Vec<u32> {
        let label_time = |label: &Item<Expr>| {
            let is_constant = label.ends().all(|end| end.constant.is_some());
            let ends: u32 = label.ends().filter(|_| is_constant).map(|end| self.whole_time(end)).sum();
            if is_fast { 0 } else { ends + self.time(Step::CaseLabel { is_range: label.last.is_some() }).total() }
        };
        let (mut times, mut passed) = (Vec::new(), self.time(Step::Case { is_fast }).before);
        for arm in arms {
            times.push(passed.saturating_add(arm.labels.first().map_or(0, label_time)));
            passed = arm.labels.iter().map(label_time).fold(passed, u32::saturating_add);
        }
        times.push(passed);
        times
    }

    /// Lowers a loop that has no body, if it is one that pacing treats in a way of its own.
    pub(super) fn empty_loop(&mut self, control: &Loop<Resolved>) -> bool {
        match control {
            _ if !self.is_paced() => return false,
            Loop::Count(count) => self.delay(control, count),
            Loop::TestFirst(condition) | Loop::TestLast(condition)
                if !condition.test.has_effects && self.reads_hardware(&condition.test) =>
            {
                self.poll(condition);
            }
            _ => return false,
        }
        true
    }

    /// Only the first look is paced: to look more often can only see the change sooner.
    fn poll(&mut self, condition: &Condition<Expr>) {
        let [again, done] = self.new_blocks();
        let (look, rest) = self.time_around_read(&condition.test);
        self.elapse(look);
        let deadline = self.muted(|this| this.deadline_of(&condition.test));
        if deadline.is_none() {
            self.pace();
        }
        self.builder.fall_into(again);
        self.muted(|this| this.branch_on(condition, again, done));
        self.builder.switch_to(done);
        if let Some(deadline) = deadline {
            self.marker(Hardware::Deadline, &[deadline]);
        }
        self.marker(Hardware::Resume, &[]);
        self.elapse(rest);
        self.spend(Step::Branch);
    }

    /// If a condition only holds the counter against a moment, as `pollct(t)` and `cnt - t < limit` do, works out that
    /// moment.
    fn deadline_of(&mut self, test: &Expr) -> Option<Value> {
        let is_counter = |expr: &Expr| match &expr.kind {
            ExprKind::Read(place) => self.chip == Chip::P1 && matches!(place.base, Base::Register(0x1F1)),
            ExprKind::Builtin { builtin, .. } => matches!(builtin.name, "cnt" | "getct" | "_getcnt"),
            _ => false,
        };
        let (moment, offset) = match &test.kind {
            ExprKind::Unary(Unary::Not, test) => return self.deadline_of(test),
            ExprKind::Builtin { builtin, arguments } if builtin.name == "pollct" => (arguments.first()?, None),
            ExprKind::Binary(Binary::Direct(op), x, limit) if op.is_comparison() && !self.reads_hardware(limit) => {
                match &x.kind {
                    ExprKind::Binary(Binary::Direct(Sub), now, moment) if is_counter(now) => {
                        (&**moment, Some((Add, limit)))
                    }
                    ExprKind::Binary(Binary::Direct(Sub), moment, now) if is_counter(now) => {
                        (&**moment, Some((Sub, limit)))
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        if self.reads_hardware(moment) {
            return None;
        }
        let (moment, offset) = (self.value(moment), offset.map(|(op, limit)| (op, self.value(limit))));
        Some(offset.map_or(moment, |(op, limit)| self.builder.binary(op, moment, limit)))
    }

    /// The time of an expression up to its first look at the hardware, and the rest.
    fn time_around_read(&self, expr: &Expr) -> (u32, u32) {
        let (mut before, mut is_found) = (0, false);
        expr.kind.for_each_operand(&mut |operand| {
            if !is_found {
                is_found = self.reads_hardware(operand);
                before += if is_found { self.time_around_read(operand).0 } else { self.whole_time(operand) };
            }
        });
        if !is_found {
            before += self.time(Step::Expr { expr, keeps_result: true }).before;
        }
        (before, self.whole_time(expr).saturating_sub(before))
    }

    fn delay(&mut self, control: &Loop<Resolved>, count: &Expr) {
        let (count, pass) = (self.value(count), self.time(Step::LoopPass(control)).total());
        self.spend(Step::LoopStart(control));
        // What went before may be near the longest gap, which would cut the first passes short.
        self.pace();
        for passes in (0..PASSES_AT_ONCE.ilog2()).map(|bit| 1 << bit) {
            let [odd, rest] = self.new_blocks();
            let has_them = self.builder.binary_int(And, count, passes);
            self.builder.branch(has_them, odd, rest);
            self.builder.switch_to(odd);
            self.elapse(pass * passes as u32);
            self.builder.fall_into(rest);
        }
        let [top, done] = self.new_blocks();
        let (rounds, left) =
            (self.builder.binary_int(Shr, count, PASSES_AT_ONCE.ilog2() as i32), self.builder.new_variable());
        self.builder.write(left, rounds);
        self.builder.branch(rounds, top, done);
        self.builder.switch_to(top);
        self.elapse(pass * PASSES_AT_ONCE as u32);
        self.pace();
        let rounds = self.count_down(left);
        self.builder.branch(rounds, top, done);
        self.builder.switch_to(done);
        self.pace();
    }

    /// States the time up to a loop's first pass, and leaves that of each pass for [`Self::timed_body`].
    pub(super) fn start_loop(&mut self, control: &Loop<Resolved>, body: &Body<Resolved>) {
        self.spend(Step::LoopStart(control));
        let mut time = self.time(Step::LoopPass(control));
        let is_counted = match control {
            Loop::Range(range) => {
                let operands: u32 =
                    [&range.from, &range.to].into_iter().chain(&range.step).map(|it| self.whole_time(it)).sum();
                if self.interpreter().is_some_and(|interpreter| interpreter.evaluates_range_once()) {
                    self.elapse(operands);
                } else {
                    self.elapse(self.whole_time(&range.from));
                    time.after += operands;
                }
                true
            }
            Loop::TestFirst(condition) | Loop::TestLast(condition) => only_counts(&condition.test),
            Loop::Forever | Loop::Count(_) => false,
        };
        let is_before_next = matches!(control, Loop::Forever | Loop::TestFirst(_));
        self.pacing.pass = Pass { time, is_delay: is_counted && body.is_empty(), is_before_next };
    }

    /// The body counts even where the dialect lowers the rest of the loop muted.
    pub(super) fn timed_body(&mut self, body: &Body<Resolved>, exits: Exits) {
        let Pacing { is_muted, pass, .. } = self.pacing;
        self.pacing.is_muted = false;
        self.elapse(pass.time.before);
        self.body(body);
        if pass.is_before_next {
            self.elapse(pass.time.after);
        }
        self.builder.fall_into(exits.next);
        if !pass.is_before_next {
            self.elapse(pass.time.after);
        }
        if pass.is_delay {
            self.pace();
        }
        self.pacing.is_muted = is_muted;
    }
}

/// Whether a condition steps a variable, and at most compares that with another or a constant.
fn only_counts(test: &Expr) -> bool {
    let is_variable = |place: &Place| place.index.is_none() && !matches!(place.base, Base::Address(_));
    match &test.kind {
        ExprKind::Modify { target, modifier: Modifier::StepBefore(_) | Modifier::StepAfter(_) } => is_variable(target),
        ExprKind::Binary(Binary::Direct(op), counter, limit) if op.is_comparison() => {
            let is_plain = limit.constant.is_some() || matches!(&limit.kind, ExprKind::Read(it) if is_variable(it));
            is_plain && matches!(counter.kind, ExprKind::Modify { .. }) && only_counts(counter)
        }
        _ => false,
    }
}
