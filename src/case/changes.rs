//! What differs between the problem of a case and that of an earlier run.

use super::Case;
use std::collections::BTreeSet;
use toml::{Table, Value};

/// The other tables say how a problem is solved, or must match exactly.
const PROBLEM: [&str; 4] = ["parameters", "data", "boundary", "fields"];
const MOST_NAMED: usize = 8;

impl Case {
    /// A list of the keys that differ from those of another case's `resolved` text, if any do.
    pub fn changes_since(&self, earlier: &str) -> Option<String> {
        let [now, earlier] = [self.resolved.parse::<Table>().ok()?, earlier.parse().ok()?];
        let mut keys = Vec::new();
        for table in PROBLEM.into_iter().filter(|_| !earlier.is_empty()) {
            compare(table, [now.get(table), earlier.get(table)], &mut keys);
        }
        keys.retain(|key| !(key.starts_with("fields.") && key.ends_with(".exact")));
        if keys.len() > MOST_NAMED {
            keys.splice(MOST_NAMED.., ["…".into()]);
        }
        (!keys.is_empty()).then(|| keys.join(", "))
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

/// Spaces, quotes and the form of a number make no difference.
fn spelling(value: &Value) -> String {
    let text = value.to_string().replace([' ', '"', '\''], "");
    text.parse::<f64>().map_or(text, |number| number.to_string())
}
