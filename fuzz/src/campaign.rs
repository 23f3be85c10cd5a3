//! Runs a trial for each seed in a range, on several threads, and notices one that never ends.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

const IDLE: u64 = u64::MAX;
const GLANCE: Duration = Duration::from_millis(100);

/// Turns a panic into its message.
pub fn without_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast_ref::<&str>().copied().unwrap_or("a panic").to_owned(),
    })
}

pub struct Campaign {
    pub seeds: Range<u64>,
    pub threads: usize,
    /// Stop once this many trials have failed.
    pub most_failures: u64,
    /// How often to report progress. A trial that spans two reports is named in the second.
    pub interval: Duration,
}

#[derive(Clone, Debug)]
pub struct Progress {
    /// Every seed below this one has been tried.
    pub reached: u64,
    pub failures: u64,
    pub elapsed: Duration,
    /// The seeds that were already being tried at the last report.
    pub stuck: Vec<u64>,
}

impl Campaign {
    /// `trial` says whether a seed passed.
    pub fn run(&self, trial: &(dyn Fn(u64) -> bool + Sync), report: &mut dyn FnMut(&Progress)) -> Progress {
        let (next, failures, stop) = (AtomicU64::new(self.seeds.start), AtomicU64::new(0), AtomicBool::new(false));
        let current: Vec<_> = (0..self.threads).map(|_| AtomicU64::new(IDLE)).collect();
        let started = Instant::now();
        let progress = |earlier: &[u64]| {
            let next = next.load(Relaxed).min(self.seeds.end);
            let running = current.iter().map(|seed| seed.load(Relaxed)).filter(|&seed| seed != IDLE);
            let stuck = running.clone().filter(|seed| earlier.contains(seed)).collect();
            let reached = running.fold(next, u64::min);
            Progress { reached, failures: failures.load(Relaxed), elapsed: started.elapsed(), stuck }
        };
        let work = &|current: &AtomicU64| {
            while !stop.load(Relaxed)
                && let seed = next.fetch_add(1, Relaxed)
                && seed < self.seeds.end
            {
                current.store(seed, Relaxed);
                if !without_panic(|| trial(seed)).unwrap_or(false)
                    && failures.fetch_add(1, Relaxed) + 1 >= self.most_failures
                {
                    stop.store(true, Relaxed);
                }
            }
            current.store(IDLE, Relaxed);
        };
        std::thread::scope(|scope| {
            let thread = || std::thread::Builder::new().stack_size(propfan::STACK_BYTES);
            let start = |current| thread().spawn_scoped(scope, move || work(current)).expect("a thread can be started");
            let workers: Vec<_> = current.iter().map(start).collect();
            let (mut last_report, mut earlier) = (started, Vec::new());
            while !workers.iter().all(|worker| worker.is_finished()) {
                std::thread::sleep(GLANCE);
                if last_report.elapsed() >= self.interval {
                    report(&progress(&earlier));
                    (last_report, earlier) = (Instant::now(), current.iter().map(|seed| seed.load(Relaxed)).collect());
                }
            }
        });
        progress(&[])
    }
}
