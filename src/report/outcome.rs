//! The end of the log: the fields, and where the time went.

use crate::output::{Status, Summary};
use crate::text::{count, duration, rounded, short};

pub(crate) fn outcome(summary: &Summary) -> String {
    let ending = match summary.status {
        Status::Done if summary.steady => "steady",
        Status::Done => "done",
        Status::Stopped => "stopped",
        Status::Failed => "failed",
    };
    let (steps, evaluations) =
        (count(summary.steps as usize, "step"), count(summary.evaluations as usize, "evaluation"));
    let mut lines = vec![format!(
        "{ending} at t = {}: {steps} ({}, {} rejected), {evaluations}",
        short(summary.time),
        summary.method,
        summary.rejected_steps
    )];
    for (name, field) in &summary.fields {
        let mut line = format!(
            "  {name:<9} min {}, max {}, integral {}",
            short(field.min),
            short(field.max),
            short(field.integral)
        );
        if let (Some(max), Some(l2)) = (field.error_max, field.error_l2) {
            line += &format!(", error {} (max), {} (L2)", rounded(max, 3), rounded(l2, 3));
        }
        lines.push(line);
    }
    lines.extend(summary.series.iter().map(|(name, value)| format!("  {name:<9} {}", short(*value))));
    let total = summary.seconds["total"];
    let phases = [
        "set_up",
        "solve",
        "  formulas",
        "  x_lines",
        "  y_lines",
        "  cross_terms",
        "  update",
        "  linear_solves",
        "  survey",
        "  (messages)",
        "output",
        "total",
    ];
    for label in phases {
        if let Some(&seconds) = summary.seconds.get(label.trim_matches([' ', '(', ')'])) {
            lines.push(format!("  {label:<16}{:>10}{:>7.1}%", duration(seconds), 100.0 * seconds / total));
        }
    }
    lines.join("\n")
}
