//! The results, as Markdown.

use crate::case::{Outcome, Side};
use crate::measure::Run;

/// The headings of the two columns about work on J.
const WORK: &str = "Products | Other work (factorisations)";

/// The processor and the number of threads.
pub fn hardware() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let model = model.map_or(std::env::consts::ARCH, |(_, model)| model);
    format!("{model}, {} threads. Pairs are ours / the peer's.", rayon::current_num_threads())
}

/// Time, memory, products and accuracy of both sides, and the ratio of their times.
pub fn comparison(outcomes: &[Outcome]) -> String {
    let mut table = heading(&format!("Case | Time | Ratio | Peak MB | {WORK} | Accuracy"));
    for Outcome { case, ours, plain, peer } in outcomes {
        table += &race(&case.label, ours, peer.as_ref());
        if let Some(plain) = plain {
            table += &race("The same, by a plain solve", plain, peer.as_ref());
        }
    }
    table
}

/// The same, with the geometric mean of the ratios.
pub fn with_mean(outcomes: &[Outcome]) -> String {
    let mean = |label: &str, side: fn(&Outcome) -> Option<&Side>| {
        let ratio = |outcome| Some(side(outcome)?.run.seconds / outcome.peer.as_ref()?.run.seconds);
        let logarithms: Vec<f64> = outcomes.iter().filter_map(ratio).map(f64::ln).collect();
        let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
        match logarithms.len() {
            0 | 1 => String::new(),
            _ => format!("\n| {label} | | {} | | | | |", two_digits(mean)),
        }
    };
    comparison(outcomes)
        + &mean("Geometric mean", |outcome| Some(&outcome.ours))
        + &mean("Geometric mean of the plain solves", |outcome| outcome.plain.as_ref())
}

/// One line of a comparison.
fn race(label: &str, ours: &Side, peer: Option<&Side>) -> String {
    let pair = |cell: &dyn Fn(&Side) -> String| {
        std::iter::once(ours).chain(peer).map(cell).collect::<Vec<_>>().join(" / ")
    };
    let cells = [
        label.into(),
        pair(&|side| duration(side.run.seconds)),
        peer.map_or("–".into(), |peer| two_digits(ours.run.seconds / peer.run.seconds)),
        pair(&|side| whole(side.run.peak / 1e6)),
        pair(&|side| whole(side.run.products)),
        pair(&|side| other_work(&side.run)),
        pair(&accuracy),
    ];
    format!("\n| {} |", cells.join(" | "))
}

/// Time, memory, products and accuracy of cases with no peer.
pub fn alone(outcomes: &[Outcome]) -> String {
    let mut table = heading(&format!("Case | Time | Peak MB | {WORK} | Accuracy"));
    for Outcome { case, ours, .. } in outcomes {
        let run = &ours.run;
        let cells = [
            case.label.clone(),
            duration(run.seconds),
            whole(run.peak / 1e6),
            whole(run.products),
            other_work(run),
            accuracy(ours),
        ];
        table += &format!("\n| {} |", cells.join(" | "));
    }
    table
}

/// Time beside the arithmetic of a Cholesky factorisation, and memory beside the factor's entries.
/// Labels are "problem, size", and a figure is followed by its growth from the size before.
pub fn growth(outcomes: &[Outcome]) -> String {
    let mut table =
        heading("Case | Time | Factor's multiply-adds | Peak MB | Factor's entries | Accuracy");
    let mut before: Option<(&str, [f64; 4])> = None;
    for Outcome { case, ours, .. } in outcomes {
        let factor = case.factor.as_ref().and_then(|size| size().ok());
        let (work, entries) = factor.map_or((f64::NAN, f64::NAN), |f| (f.work, f.entries));
        let figures @ [seconds, _, peak, _] = [ours.run.seconds, work, ours.run.peak, entries];
        let mut cells =
            [duration(seconds), format!("{work:.1e}"), whole(peak / 1e6), format!("{entries:.1e}")];
        let problem = case.label.rsplit_once(',').map_or("", |(problem, _)| problem);
        if let Some((_, smaller)) = before.filter(|before| before.0 == problem) {
            (0..4).for_each(|k| cells[k] += &format!(" (×{:.1})", figures[k] / smaller[k]));
        }
        before = Some((problem, figures));
        table += &format!("\n| {} | {} | {} |", case.label, cells.join(" | "), accuracy(ours));
    }
    table
}

/// Time and memory for each unknown, and the share of the first case's bandwidth.
pub fn throughput(outcomes: &[Outcome]) -> String {
    let rate = |outcome: &Outcome| outcome.case.size.1 as f64 / outcome.ours.run.seconds;
    let mut table =
        String::from("| Case | Time | ns a product and unknown | Peak bytes an unknown ");
    table += "| GB/s | Share of bandwidth | Accuracy |\n|---|---|---|---|---|---|---|";
    for outcome in outcomes {
        let (run, (unknowns, bytes)) = (&outcome.ours.run, outcome.case.size);
        let each = (unknowns > 0).then(|| {
            let nanoseconds = 1e9 * run.seconds / run.products / unknowns as f64;
            format!("{nanoseconds:.2} | {}", whole(run.peak / unknowns as f64))
        });
        let traffic = (bytes > 0).then(|| {
            let share = 100.0 * rate(outcome) / rate(&outcomes[0]);
            format!("{:.1} | {share:.0}%", rate(outcome) / 1e9)
        });
        let [each, traffic] = [each, traffic].map(|cells| cells.unwrap_or("– | –".into()));
        let (label, time) = (&outcome.case.label, duration(run.seconds));
        table +=
            &format!("\n| {label} | {time} | {each} | {traffic} | {} |", accuracy(&outcome.ours));
    }
    table
}

/// A ratio to two significant digits.
fn two_digits(ratio: f64) -> String {
    let decimals = (1.0 - ratio.log10().floor()).max(0.0) as usize;
    format!("{ratio:.decimals$}")
}

/// The first two lines of a table with these columns.
fn heading(columns: &str) -> String {
    format!("| {columns} |\n|{}", "---|".repeat(columns.split('|').count()))
}

/// The work on J besides products, as a number of products, with any factorisations in brackets.
fn other_work(run: &Run) -> String {
    match run.factorizations > 0.0 {
        true => format!("{} ({})", whole(run.other_work), run.factorizations),
        false => whole(run.other_work),
    }
}

fn accuracy(side: &Side) -> String {
    format!("{}{}", side.accuracy.text, if side.accuracy.met { "" } else { " (short)" })
}

fn whole(value: f64) -> String {
    if value.is_nan() { "–".into() } else { format!("{value:.0}") }
}

/// A time to three significant digits.
fn duration(seconds: f64) -> String {
    let (value, unit) = match seconds {
        ..1e-3 => (1e6 * seconds, "µs"),
        ..1.0 => (1e3 * seconds, "ms"),
        _ => (seconds, "s"),
    };
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {unit}")
}
