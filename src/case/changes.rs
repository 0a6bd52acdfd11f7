//! What differs between the problem of a case and that of an earlier run.

use super::Case;
use std::collections::BTreeSet;
use toml::{Table, Value};

/// The other tables say how a problem is solved, or are compared by their values.
const PROBLEM: [&str; 3] = ["parameters", "boundary", "fields"];

impl Case {
    /// The keys that differ from those of another case's `resolved` text.
    pub fn changes_since(&self, earlier: &str) -> Vec<String> {
        let (mut keys, [now, earlier]) =
            (Vec::new(), [&self.resolved, earlier].map(|text| text.parse::<Table>().unwrap_or_default()));
        for table in PROBLEM.into_iter().filter(|_| !earlier.is_empty() && !now.is_empty()) {
            compare(table, [now.get(table), earlier.get(table)], &mut keys);
        }
        keys.retain(|key| !(key.starts_with("fields.") && key.ends_with(".exact")));
        keys
    }
}

fn compare(key: &str, values: [Option<&Value>; 2], changed: &mut Vec<String>) {
    if values.iter().flatten().all(|value| value.is_table()) {
        let tables = values.map(|value| value.and_then(Value::as_table));
        for name in tables.iter().flatten().flat_map(|table| table.keys()).collect::<BTreeSet<_>>() {
            compare(&format!("{key}.{name}"), tables.map(|table| table?.get(name)), changed);
        }
    } else if values[0].map(spelling) != values[1].map(spelling) {
        changed.push(key.into());
    }
}

/// Spaces, quotes, the form of a number or of "no-flux", and a wall given twice make no difference.
fn spelling(value: &Value) -> String {
    if let Some([low, high]) = value.as_array().map(Vec::as_slice)
        && spelling(low) == spelling(high)
    {
        return spelling(low);
    }
    let text = value.to_string().replace([' ', '"', '\''], "");
    if text.replace(['-', '_'], "").eq_ignore_ascii_case("noflux") {
        return "no-flux".into();
    }
    text.parse::<f64>().map_or(text, |number| number.to_string())
}
