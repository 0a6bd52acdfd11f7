//! The end of the log: the fields, and where the time went.

use crate::output::{Status, Summary};
use crate::text::{count, duration, rounded, short};

/// Each timer of the summary has these words in the log. An indented one is a part of the time stepping.
const TIMERS: [(&str, &str); 13] = [
    ("set_up", "setting up"),
    ("solve", "time stepping"),
    ("formulas", "  evaluating formulas"),
    ("x_lines", "  derivatives along x"),
    ("y_lines", "  derivatives along y"),
    ("z_lines", "  derivatives along z"),
    ("cross_terms", "  mixed derivatives"),
    ("update", "  updating the fields"),
    ("linear_solves", "  solving linear systems"),
    ("survey", "  checking bounds and errors"),
    ("messages", "  MPI messages, within these"),
    ("output", "writing files"),
    ("total", "total"),
];

pub(crate) fn outcome(summary: &Summary) -> String {
    let ending = match summary.status {
        Status::Done if summary.steady => "steady",
        Status::Done => "done",
        Status::Stopped => "stopped",
        Status::Failed => "failed",
    };
    let methods = summary.steps_by_method.iter().filter(|(_, steps)| **steps > 0);
    let methods = methods.map(|(method, steps)| format!("{steps} by {method}"));
    let details: Vec<String> = methods.chain([format!("{} rejected", summary.rejected_steps)]).collect();
    let mut lines = vec![format!(
        "{ending} at t = {} after {} ({}) and {} of the equations",
        short(summary.time),
        count(summary.steps as usize, "step"),
        details.join(", "),
        count(summary.evaluations as usize, "evaluation"),
    )];
    for (name, field) in &summary.fields {
        let mut line = format!(
            "  {name:<9} min {}, max {}, integral {}",
            short(field.min),
            short(field.max),
            short(field.integral)
        );
        if let (Some(max), Some(l2)) = (field.error_max, field.error_l2) {
            line += &format!("; its error is at most {}, and {} in the L2 norm", rounded(max, 3), rounded(l2, 3));
        }
        lines.push(line);
    }
    lines.extend(summary.series.iter().map(|(name, value)| format!("  {name:<9} {}", short(*value))));
    let total = summary.seconds["total"];
    lines.push("where the time went:".into());
    for (timer, label) in TIMERS {
        if let Some(&seconds) = summary.seconds.get(timer).filter(|&&seconds| seconds > 0.0) {
            lines.push(format!("  {label:<30}{:>11}{:>7.1}%", duration(seconds), 100.0 * seconds / total));
        }
    }
    lines.join("\n")
}
