//! Remedies for the slips that people make most.

/// For a `line` that is not valid TOML, of which the parser gives this `complaint`.
pub(super) fn for_syntax(line: &str, complaint: &str) -> &'static str {
    let value = line.split_once('=').map_or("", |(_, value)| value.split('#').next().unwrap_or_default().trim());
    let is_numeric = !value.is_empty() && value.chars().all(|c| c.is_ascii_digit() || "+-.,eEdD[] ".contains(c));
    if line.contains(['“', '”', '‘', '’']) {
        "replace the curly quotes by straight ones: \""
    } else if complaint.contains("duplicate") {
        "keep only one of them"
    } else if line.contains('\\') {
        "write / in place of \\, or put the text in single quotes"
    } else if is_numeric {
        "write a number with a point and digits on both sides of it, as in 0.5, 2.0 or 1e-3, and a list as [0, 1]"
    } else {
        "write each line as `key = value` or `[table]`, with formulas in quotes: `source = \"u*(1 - u)\"`"
    }
}

/// For a value that stands where the table `key` belongs.
pub(super) fn for_table(key: &str) -> String {
    match key.split_once('.') {
        Some(("data", name)) => format!("write `{name} = {{ file = \"…\" }}`"),
        Some(("fields", name)) if super::keys::find(super::keys::FIELD, name).is_some() => {
            "name the field in the heading above it: [fields.u]".into()
        }
        _ => format!("write [{key}] on a line, with its keys below"),
    }
}

/// The rule and the remedy for something that is given along an axis which the domain lacks.
pub(super) fn absent_axis(name: &str) -> (String, String) {
    (format!("the domain has no {name} axis"), format!("remove it, or add `{name} = [low, high]` under [domain]"))
}

/// For a name that formulas do not have.
pub(super) fn for_name<'a>(name: &str, mut known: impl Iterator<Item = &'a str> + Clone) -> Option<String> {
    let is_a_derivative = name.rsplit_once('_').is_some_and(|(field, axes)| {
        !axes.is_empty() && axes.chars().all(|axis| "xyzt".contains(axis)) && known.clone().any(|other| other == field)
    });
    Some(match name {
        "y" => "the domain has one axis; add `y = [low, high]` under [domain]".into(),
        "z" => "the domain has no z axis; add `z = [low, high]` under [domain], or define z under [parameters]; the \
                height of a cylinder is y"
            .into(),
        "e" | "E" => "for Euler's number write `exp(1)`, or define it under [parameters]".into(),
        _ if is_a_derivative => crate::expr::DERIVATIVE_NAMES.into(),
        _ => {
            let twin = known.find(|other| other.chars().map(plain_letter).eq(name.chars().map(plain_letter)))?;
            format!("`{twin}` looks the same, but is another character; copy that name here")
        }
    })
}

/// The micro sign, and the second forms of some Greek letters.
fn plain_letter(letter: char) -> char {
    "µϕϵϑ".chars().zip("μφεθ".chars()).find(|pair| pair.0 == letter).map_or(letter, |pair| pair.1)
}
