//! The results, as a table or as JSON.

use std::path::Path;
use std::time::Duration;

use propfan_sim::End;
use serde_json::json;

use super::builds::{Build, Field};
use super::compare::{Difference, first_difference};
use super::measure::{Conditions, Run};
use crate::commands::table::Align::{Left, Right};
use crate::commands::table::{grouped, render};

/// A run that waits for less than one clock in so many is going as fast as it can.
const FLAT_OUT: u64 = 20;
/// Of a line that differs, this much is shown.
const MOST_COLUMNS: usize = 100;

struct Row<'a> {
    build: &'a Build,
    run: &'a Run,
    /// Of the whole program, or of the timed method; `None` if that is not known.
    clocks: Option<Clocks>,
    speedup: Option<f64>,
}

#[derive(Clone, Copy)]
struct Clocks {
    working: u64,
    waiting: u64,
    pacing: u64,
    calls: Option<u64>,
}

impl Clocks {
    /// Pacing counts, since the program really takes that long. For one call, if a method is timed.
    fn each(self) -> f64 {
        (self.working + self.pacing) as f64 / self.calls.unwrap_or(1) as f64
    }
}

impl Row<'_> {
    /// Whether it was stopped in the middle of its work, so that its clocks say only how long it was given.
    fn is_cut_short(&self) -> bool {
        let busy = |it: Clocks| it.calls.unwrap_or(1) == 1 && it.waiting * FLAT_OUT < it.working + it.pacing;
        matches!(self.run.end, End::Fault(_)) || (self.run.end == End::TimeUp && self.clocks.is_some_and(busy))
    }

    fn seconds(&self) -> Option<f64> {
        self.clocks.map(|clocks| clocks.each() / f64::from(self.run.frequency))
    }
}

pub struct Report<'a> {
    file: &'a Path,
    field: &'a Field,
    conditions: &'a Conditions,
    rows: Vec<Row<'a>>,
    difference: Option<Difference>,
}

impl<'a> Report<'a> {
    pub fn new(file: &'a Path, field: &'a Field, runs: &'a [Run], conditions: &'a Conditions) -> Self {
        let row = |(build, run): (&'a Build, &'a Run)| {
            let (cost, calls) = (run.timed.cost, Some(run.timed.calls));
            let clocks = match field.method {
                None => Some(Clocks { working: run.working, waiting: run.waiting, pacing: run.pacing, calls: None }),
                Some(_) => (run.timed.calls > 0).then(|| Clocks {
                    working: cost.working(),
                    waiting: cost.waiting,
                    pacing: cost.pacing,
                    calls,
                }),
            };
            Row { build, run, clocks, speedup: None }
        };
        let mut rows: Vec<Row> = field.builds.iter().zip(runs).map(row).collect();
        let comparable = |row: &Row| row.clocks.filter(|_| !row.is_cut_short()).map(Clocks::each);
        let baseline = rows.iter().find(|row| row.clocks.is_some()).and_then(comparable).filter(|&clocks| clocks > 0.0);
        for row in &mut rows {
            row.speedup = baseline.zip(comparable(row)).map(|(baseline, own)| baseline / own.max(1.0));
        }
        Self { file, field, conditions, rows, difference: first_difference(runs) }
    }

    pub fn outputs_disagree(&self) -> bool {
        self.difference.as_ref().is_some_and(|difference| !difference.is_timing)
    }

    fn frequency(&self) -> u32 {
        self.rows.last().map_or(0, |row| row.run.frequency)
    }

    fn has_pacing(&self) -> bool {
        self.rows.iter().any(|row| row.clocks.is_some_and(|clocks| clocks.pacing > 0))
    }

    fn names(&self, wanted: impl Fn(&Row) -> bool) -> Option<String> {
        let names: Vec<&str> = self.rows.iter().filter(|row| wanted(row)).map(|row| &*row.build.name).collect();
        (!names.is_empty())
            .then(|| if names.len() == self.rows.len() { "every build".into() } else { names.join(", ") })
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = self.field.notes.clone();
        // The fastest build shows best what pacing costs.
        let fastest = self.rows.iter().filter(|row| row.run.pacing > 0).min_by_key(|row| row.run.working);
        notes.extend(fastest.and_then(|row| row.run.advice.clone()));
        let limit = self.conditions.limit();
        let stopped = self.names(|row| row.run.end == End::TimeUp);
        notes.extend(stopped.map(|names| format!("stopped after {limit:?} (--for): {names}")));
        let busy = self.names(|row| row.run.end == End::TimeUp && row.is_cut_short());
        notes.extend(busy.map(|names| {
            format!(
                "still at work then, so without a speed-up: {names}; run for longer, or time one call with --method"
            )
        }));
        let uncalled = self.names(|row| row.build.trigger.is_some() && row.clocks.is_none());
        notes.extend(uncalled.map(|names| format!("the method was never called: {names}")));
        for Row { build, run, .. } in &self.rows {
            let fault = if let End::Fault(fault) = &run.end { Some(format!("{}: {fault}", build.name)) } else { None };
            for note in run.notes.iter().cloned().chain(fault) {
                if !notes.contains(&note) {
                    notes.push(note);
                }
            }
        }
        notes
    }

    pub fn text(&self) -> String {
        let (chip, megahertz) = (self.conditions.chip.name(), f64::from(self.frequency()) / 1e6);
        let subject = self.field.method.clone().unwrap_or_else(|| self.file.display().to_string());
        let mut columns = vec![("build", Left), ("working clocks", Right), ("waiting clocks", Right)];
        columns.extend(self.has_pacing().then_some(("pacing clocks", Right)));
        match self.field.method {
            Some(_) => columns.extend([("calls", Right), ("clocks a call", Right), ("time a call", Right)]),
            None => columns.push((if self.has_pacing() { "busy time" } else { "working time" }, Right)),
        }
        columns.extend([("speed-up", Right), ("bytes", Right)]);
        let table = render(&columns, &self.rows.iter().map(|row| self.cells(row)).collect::<Vec<_>>());
        let notes: String = self.notes().iter().map(|note| format!("note: {note}\n")).collect();
        format!("{subject} on a simulated {chip} at {megahertz} MHz\n\n{table}\n{}{notes}", self.verdict())
    }

    fn cells(&self, row: &Row) -> Vec<String> {
        let clocks = row.clocks;
        let mut figures = vec![clocks.map(|it| grouped(it.working)), clocks.map(|it| grouped(it.waiting))];
        figures.extend(self.has_pacing().then(|| clocks.map(|it| grouped(it.pacing))));
        if self.field.method.is_some() {
            figures.extend([
                clocks.and_then(|it| it.calls).map(grouped),
                clocks.map(|it| grouped(it.each().round() as u64)),
            ]);
        }
        figures.push(row.seconds().map(|seconds| format!("{:.2?}", Duration::from_secs_f64(seconds))));
        figures.extend([row.speedup.map(|speedup| format!("{speedup:.2}x")), Some(grouped(row.build.bytes as u64))]);
        [row.build.name.clone()].into_iter().chain(figures.into_iter().map(|it| it.unwrap_or("-".into()))).collect()
    }

    fn verdict(&self) -> String {
        let Some(Difference { line, texts, is_timing }) = &self.difference else {
            return match self.rows.iter().map(|row| row.run.output.len()).max().unwrap_or(0) {
                0 => "No build printed anything.\n".into(),
                most if self.rows.iter().all(|row| row.run.output.len() == most) => {
                    format!("Every build printed the same {} bytes.\n", grouped(most as u64))
                }
                _ => "Every build printed the same, as far as it got.\n".into(),
            };
        };
        let heading = match is_timing {
            true => format!("The outputs differ only in numbers that look like timings, first on line {line}:\n"),
            false => format!("The outputs differ, first on line {line}:\n"),
        };
        let width = self.rows.iter().map(|row| row.build.name.chars().count()).max().unwrap_or(0);
        let skipped = common_start(texts).saturating_sub(MOST_COLUMNS / 2);
        let lines = self.rows.iter().zip(texts).map(|(row, text)| {
            let shown = text.as_ref().map(|text| text.chars().skip(skipped).take(MOST_COLUMNS).collect::<String>());
            let dots = if skipped > 0 { "..." } else { "" };
            format!("  {:width$}  {dots}{}\n", row.build.name, shown.as_deref().unwrap_or("(nothing more)"))
        });
        [heading].into_iter().chain(lines).collect()
    }

    pub fn json(&self) -> String {
        let build = |row: &Row| {
            json!({
                "name": row.build.name,
                "working_clocks": row.clocks.map(|clocks| clocks.working),
                "waiting_clocks": row.clocks.map(|clocks| clocks.waiting),
                "pacing_clocks": row.clocks.map(|clocks| clocks.pacing),
                "calls": row.clocks.and_then(|clocks| clocks.calls),
                "seconds": row.seconds(),
                "speedup": row.speedup,
                "bytes": row.build.bytes,
                "finished": !matches!(row.run.end, End::TimeUp | End::Fault(_)),
            })
        };
        let difference = |it: &Difference| json!({ "line": it.line, "texts": it.texts, "is_timing": it.is_timing });
        let report = json!({
            "program": self.file.display().to_string(),
            "chip": self.conditions.chip.name(),
            "frequency": self.frequency(),
            "method": self.field.method,
            "builds": self.rows.iter().map(build).collect::<Vec<_>>(),
            "same_output": self.difference.is_none(),
            "difference": self.difference.as_ref().map(difference),
            "notes": self.notes(),
        });
        format!("{report:#}\n")
    }
}

/// How many characters all the texts begin with.
fn common_start(texts: &[Option<String>]) -> usize {
    let shared = |pair: &[Option<String>]| {
        let [a, b] = [0, 1].map(|at| pair[at].as_deref().unwrap_or_default());
        a.chars().zip(b.chars()).take_while(|(a, b)| a == b).count()
    };
    texts.windows(2).map(shared).min().unwrap_or(0)
}
