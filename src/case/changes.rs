//! What differs between the problem of a case and that of an earlier run.

use super::{Case, Field, Stepping};
use crate::text::short;
use std::collections::BTreeSet;
use toml::{Table, Value};

/// The grid must match exactly, and the data are compared by their values.
const PROBLEM: [&str; 3] = ["boundary", "fields", "domain.inside"];
const METHOD: [&str; 5] = ["scheme", "time.step", "time.cfl", "time.tolerance", "time.method"];

#[derive(Default)]
pub(crate) struct CoarserSettings {
    /// The earlier key and value, if that was a looser tolerance, a longer step, or the other of the two.
    pub stepping: Option<String>,
    /// The keys of the method that have changed.
    pub others: Vec<String>,
}

impl Case {
    /// The keys of the problem that differ from those of another case's `resolved` text.
    pub fn changes_since(&self, earlier: &str) -> Vec<String> {
        let mut changes = self.differences(earlier, &PROBLEM);
        changes.retain(|key| !key.ends_with(".absolute_tolerance"));
        changes
    }

    pub fn is_solved_otherwise_than(&self, earlier: &str) -> bool {
        !self.differences(earlier, &METHOD).is_empty()
    }

    /// Names the settings with which an earlier case may have been solved less accurately than this one asks for.
    /// Values are compared, so that a default that is now written out is no change.
    pub fn coarser_settings_of(&self, earlier: &str) -> CoarserSettings {
        let Ok(old) = Self::parse(self.name.as_ref(), earlier, &[]) else { return CoarserSettings::default() };
        let stepping = match (old.time.stepping, self.time.stepping) {
            (Stepping::Tolerance(old), Stepping::Tolerance(now)) if old <= now => None,
            (Stepping::Fixed(old), Stepping::Fixed(now)) if old <= now => None,
            (Stepping::Tolerance(old), _) => Some(format!("time.tolerance = {}", short(old))),
            (Stepping::Fixed(old), _) => Some(format!("time.step = {}", short(old))),
        };
        let is_tighter = |before: &&Field| {
            self.fields.iter().any(|now| now.name == before.name && now.absolute_tolerance < before.absolute_tolerance)
        };
        let floor = old.fields.iter().find(is_tighter).filter(|_| matches!(old.time.stepping, Stepping::Tolerance(_)));
        let stepping = stepping.or_else(|| {
            floor.map(|field| format!("fields.{}.absolute_tolerance = {}", field.name, short(field.absolute_tolerance)))
        });
        let mut others = if old.scheme == self.scheme { Vec::new() } else { self.differences(earlier, &["scheme"]) };
        // Under a tolerance, every method keeps to the same error.
        if old.time.method != self.time.method && matches!(old.time.stepping, Stepping::Fixed(_)) {
            others.push("time.method".into());
        }
        CoarserSettings { stepping, others }
    }

    /// Under `keys`, and in the parameters that those use.
    fn differences(&self, earlier: &str, keys: &[&str]) -> Vec<String> {
        let (Ok(now), Ok(earlier)) = (toml::from_str::<Value>(&self.resolved), toml::from_str::<Value>(earlier)) else {
            return Vec::new();
        };
        let (mut waiting, mut changed) = (keys.iter().map(|key| key.to_string()).collect::<Vec<String>>(), Vec::new());
        let mut unmet: BTreeSet<&str> = now
            .get("parameters")
            .and_then(Value::as_table)
            .into_iter()
            .flat_map(Table::keys)
            .map(String::as_str)
            .collect();
        while let Some(key) = waiting.pop().filter(|_| earlier.get("fields").is_some()) {
            let values = [&now, &earlier].map(|case| key.split('.').try_fold(case, Value::get));
            compare(&key, values, &mut changed);
            let text = values[0].map(Value::to_string).unwrap_or_default().replace("\\n", " ");
            let names = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            waiting.extend(names.filter(|name| unmet.remove(*name)).map(|name| format!("parameters.{name}")));
        }
        changed.retain(|key| !(key.starts_with("fields.") && key.ends_with(".exact")));
        changed.retain(|key| !matches!(Vec::from_iter(key.split('.'))[..], ["fields", _, "units" | "long_name"]));
        changed
    }
}

fn compare(key: &str, values: [Option<&Value>; 2], changed: &mut Vec<String>) {
    if values.iter().flatten().all(|value| value.is_table()) {
        let tables = values.map(|value| value.and_then(Value::as_table));
        for name in tables.iter().flatten().flat_map(|table| table.keys()).collect::<BTreeSet<_>>() {
            compare(&format!("{key}.{name}"), tables.map(|table| table?.get(name)), changed);
        }
        return;
    }
    let is_a_term = key.starts_with("fields.") && key.matches('.').count() == 2;
    let is_the_default = |text: &String| text == "periodic" || (is_a_term && text == "0");
    let [now, earlier] = values.map(|value| value.map(spelling).filter(|text| !is_the_default(text)));
    if now != earlier {
        changed.push(key.into());
    }
}

/// Spaces, quotes, the form of a number or of "no-flux", and one entry given for all make no difference.
fn spelling(value: &Value) -> String {
    if let Some([first, rest @ ..]) = value.as_array().map(Vec::as_slice)
        && !first.is_array()
        && rest.iter().all(|other| spelling(other) == spelling(first))
    {
        return spelling(first);
    }
    let text = value.to_string().replace([' ', '"', '\''], "");
    if text.replace(['-', '_'], "").eq_ignore_ascii_case("noflux") {
        return "no-flux".into();
    }
    text.parse::<f64>().map_or(text, |number| number.to_string())
}
