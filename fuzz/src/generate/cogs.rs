//! Other cogs and tasks: a worker for which the main method waits, and a server that runs beside it.

use super::Generator;
use crate::tree::{Node, twin};

const SPIN_SERVER: &str = "\
PUB reply(x) : r
  repeat (x & 3) + 1
    r += tally += x
PUB serve(box)
  repeat
    repeat until REQUEST
    ANSWER := reply(QUESTION)
    REQUEST := 0";

const BASIC_SERVER: &str = "\
function reply(x as integer) as integer
  var r = 0
  for k = 0 to x and 3
    tally += x
    r += tally
  next
  return r
end function
sub serve(box as integer ptr)
  do
    do
    loop until REQUEST
    ANSWER = reply(QUESTION)
    REQUEST = 0
  loop
end sub";

impl Generator {
    pub(super) fn worker_variables(&self) -> Node {
        Node::text(self.either("long done, stack[500]", "dim done as integer\ndim stack(500) as integer"))
    }

    pub(super) fn worker(&mut self) -> Node {
        self.start_method(0);
        let mut locals = self.locals(0, false);
        let mut body = std::mem::take(&mut locals.first_values);
        body.extend(self.statements_calling_all());
        body.append(&mut locals.last_values);
        body.push(self.fixed("done := given", []));
        self.declare("worker", &[self.either("given", "given as integer").to_owned()], locals, body)
    }

    pub(super) fn run_worker(&self) -> Node {
        let start = match self.plan.tasks {
            true => "taskspin(newtask, worker(1), @stack)\nrepeat until done\n  tasknext()",
            false => self.by_language([
                "cognew(worker(1), @stack)\nrepeat until done",
                "cogspin(newcog, worker(1), @stack)\nrepeat until done",
                "caught = cpu(worker(1), @stack(1))\ndo\nloop until done\ncaught = 0",
            ]),
        };
        Node::text(twin(start, "worker(1)"))
    }

    pub(super) fn task_switch(&mut self) -> Option<Node> {
        Some(self.statement(&twin("tasknext()", "sum += 0"), []))
    }

    /// Spells the mailbox, which the server may reach through its parameter.
    fn with_mailbox(&self, text: &str, is_through_pointer: bool) -> String {
        ["REQUEST", "QUESTION", "ANSWER"].into_iter().zip(0..).fold(text.to_owned(), |text, (word, index)| {
            let place = match (is_through_pointer, self.is_basic()) {
                (true, false) => format!("long[box][{index}]"),
                (true, true) => format!("box({})", index + self.first_index),
                (false, false) => ["request", "question", "answer"][index as usize].to_owned(),
                (false, true) => format!("mail({})", index + self.first_index),
            };
            text.replace(word, &place)
        })
    }

    pub(super) fn server_variables(&self) -> Node {
        Node::text(self.either(
            "long request, question, answer, tally, server, server_stack[40]",
            "dim as integer mail(3), tally, server, server_stack(40)",
        ))
    }

    pub(super) fn server(&mut self) -> Node {
        let is_through_pointer = self.random.one_in(2);
        Node::text(self.with_mailbox(self.either(SPIN_SERVER, BASIC_SERVER), is_through_pointer))
    }

    pub(super) fn start_and_stop_server(&self) -> [Node; 2] {
        let start = self.by_language([
            "server := cognew(serve(@REQUEST), @server_stack)",
            "server := cogspin(newcog, serve(@REQUEST), @server_stack)",
            "server = cpu(serve(@REQUEST), @server_stack(1))",
        ]);
        [self.with_mailbox(start, false).as_str(), self.either("cogstop(server)", "cpustop(server)")]
            .map(|text| Node::text(twin(text, "")))
    }

    pub(super) fn ask_server(&mut self) -> Option<Node> {
        let ask = twin(&self.spell("REQUEST := 1"), &self.spell("ANSWER := reply(QUESTION)"));
        let wait = twin(self.either("repeat while REQUEST", "do\nloop while REQUEST"), "");
        let template = self.with_mailbox(&format!("QUESTION := {{}}\n{ask}\n{{}}\n{wait}\n{{}} := ANSWER"), false);
        let meanwhile = self.scalar();
        self.place.cost += 20 * self.place.passes;
        let parts = [self.any_value(), self.mix(meanwhile), self.scalar()];
        Some(self.statement(&template, parts))
    }
}
