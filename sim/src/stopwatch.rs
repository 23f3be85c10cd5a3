//! Tells which part of a profile belongs to the calls of one method.

/// What starts and stops the stopwatch. Each cog has its own, and starts may nest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// Writes to these hub addresses.
    Writes { start: u32, stop: u32 },
    /// The interpreter's model calls, and leaves, the method whose code is at this address.
    Method(u32),
}

#[derive(Default)]
pub(crate) struct Stopwatch {
    trigger: Option<Trigger>,
    depth: u32,
    /// The interpreter's frame for the outermost call.
    frame: u32,
    /// Not counting the nested ones.
    pub starts: u64,
}

impl Stopwatch {
    pub fn new(trigger: Option<Trigger>) -> Self {
        Self { trigger, ..Self::default() }
    }

    pub fn is_running(&self) -> bool {
        self.depth > 0
    }

    pub fn reset(&mut self) {
        self.depth = 0;
    }

    fn start(&mut self) {
        self.starts += u64::from(self.depth == 0);
        self.depth = self.depth.saturating_add(1);
    }

    pub fn written(&mut self, address: u32) {
        match self.trigger {
            Some(Trigger::Writes { start, .. }) if address == start => self.start(),
            Some(Trigger::Writes { stop, .. }) if address == stop => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }

    pub fn method_entered(&mut self, address: u32, frame: u32) {
        if self.trigger == Some(Trigger::Method(address)) && !self.is_running() {
            self.frame = frame;
            self.start();
        }
    }

    pub fn method_left(&mut self, frame: u32) {
        if matches!(self.trigger, Some(Trigger::Method(_))) && frame as u16 == self.frame as u16 {
            self.reset();
        }
    }
}
