//! Compiles each program of `benches/programs`, runs it on the simulator, and sets its clocks and bytes beside those
//! recorded for the peers. See docs/benchmarks.md.

mod chart;
mod measure;
mod peers;
mod tables;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use measure::Measured;

const PAGE: &str = "docs/benchmarks.md";
const CHART: &str = "docs/speed.svg";
const TABLES_START: &str = "<!-- The benchmark writes from here. -->\n";
const TABLES_END: &str = "<!-- The benchmark writes up to here. -->\n";

#[derive(Parser)]
struct Arguments {
    /// Only the programs whose "NAME CHIP" holds this text, such as "fft" or ".bas p2"
    #[arg(conflicts_with = "write")]
    filter: Option<String>,
    /// Rewrite the tables in docs/benchmarks.md, and draw docs/speed.svg
    #[arg(long)]
    write: bool,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let Arguments { filter, write, .. } = Arguments::parse();
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut programs = peers::read(&root.join("benches/programs"))?;
    programs.retain(|program| program.label().contains(filter.as_deref().unwrap_or_default()));
    ensure!(!programs.is_empty(), "no program matches the filter");
    let results: Vec<Measured> = programs.into_iter().map(|it| measure::measure(it, root)).collect::<Result<_>>()?;

    let tables = tables::render(&results);
    print!("{tables}");
    if write {
        let page = fs::read_to_string(root.join(PAGE))?;
        let (before, rest) = page.split_once(TABLES_START).context("the page has lost its first marker")?;
        let (_, after) = rest.split_once(TABLES_END).context("the page has lost its second marker")?;
        fs::write(root.join(PAGE), [before, TABLES_START, "\n", &tables, TABLES_END, after].concat())?;
        fs::write(root.join(CHART), chart::draw(&results))?;
    }
    Ok(())
}

/// Of the ratios that there are.
fn geometric_mean(ratios: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    let logarithms: Vec<f64> = ratios.flatten().map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}
