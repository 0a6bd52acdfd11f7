//! Numbers and names as people read them.

/// Numbers of these sizes are short enough without an exponent.
pub(crate) const PLAIN_NUMBERS: std::ops::Range<f64> = 1e-3..1e6;
/// A word of at least this many letters that begins another is taken for its abbreviation.
const SHORTEST_ABBREVIATION: usize = 4;
/// A word is taken for a misspelling if it has at most about one slip in this many letters.
const LETTERS_PER_SLIP: usize = 3;

/// Writes up to six significant digits, without trailing zeros.
pub(crate) fn short(value: f64) -> String {
    rounded(value, 6)
}

pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || PLAIN_NUMBERS.contains(&value.abs()) { format!("{}", value + 0.0) } else { format!("{value:e}") }
}

/// Rounds down to two significant digits, so that a limit still holds when the user types it back.
pub(crate) fn at_most(value: f64) -> String {
    let unit = 10f64.powf(value.log10().floor() - 1.0);
    rounded((value / unit).floor() * unit, 2)
}

pub(crate) fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        0..100 => format!("{} s", rounded(seconds, 3)),
        100..3600 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

pub(crate) fn bytes(count: f64) -> String {
    let power = (count.max(1.0).log2() / 10.0).floor().min(5.0);
    let unit = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power as usize];
    format!("{} {unit}", rounded(count / 1024f64.powf(power), 3))
}

/// Writes a number with its noun, as in "1 rank" and "2 ranks".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Blanks the control characters in users' text that would move a terminal's cursor.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect()
}

/// Returns the remedy for an unknown word: the nearest of the `known` ones, or else all of them.
pub(crate) fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let word = word.to_lowercase();
    let distance = |other: &str| match other.to_lowercase() {
        other
            if word.len().min(other.len()) >= SHORTEST_ABBREVIATION
                && (other.starts_with(&word) || word.starts_with(&other)) =>
        {
            1
        }
        other => strsim::osa_distance(&word, &other),
    };
    match known.iter().min_by_key(|other| distance(other)) {
        Some(nearest) if LETTERS_PER_SLIP * distance(nearest) <= word.chars().count() + 1 => {
            format!("did you mean `{nearest}`?")
        }
        _ => format!("use one of: {}", known.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(
            [0.1 + 0.2, -0.0, 1234567.0, 1.5e-7, f64::NAN].map(short),
            ["0.3", "0", "1.23457e6", "1.5e-7", "NaN"]
        );
        assert_eq!([0.01999, 2.51e-5].map(at_most), ["0.019", "2.5e-5"]);
        assert_eq!([0.01234, 125.0, 7300.0].map(duration), ["0.0123 s", "2 min 5 s", "2 h 1 min"]);
        assert_eq!([0.0, 1536.0, 3e9].map(bytes), ["0 B", "1.5 KiB", "2.79 GiB"]);
    }
}
