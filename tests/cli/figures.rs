//! The figures of tests that the manual quotes.

/// Prints a row for the table of known answers in docs/verification.md. `scripts/known-answers` runs each test whose
/// own body calls this, and collects the rows.
pub fn publish(problem: impl std::fmt::Display, result: impl std::fmt::Display) {
    println!("known answer: {problem} | {result}");
}

/// Writes errors to two digits, with commas between them.
pub fn listed(errors: &[f64]) -> String {
    errors.iter().map(|error| format!("{error:.1e}")).collect::<Vec<_>>().join(", ")
}
