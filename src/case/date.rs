//! Dates and times of day, in the forms of ISO 8601.

use toml::value::{Datetime, Offset};

const DAY: f64 = 86400.0;

/// Reads `2024-03-01`, with a time such as `06:00` or `06:00:00.5` and a zone if there are any. A time without a zone
/// counts as UTC.
pub(crate) fn seconds_since_1970(text: &str) -> Option<f64> {
    let mut text = text.trim().trim_end_matches("UTC").trim_end().replace('/', "-");
    // TOML wants a colon in the zone, which ISO 8601 may leave out.
    if text.contains(':')
        && text.len() > 16
        && matches!(text.as_bytes()[text.len() - 5], b'+' | b'-')
        && text.is_ascii()
    {
        text.insert(text.len() - 2, ':');
    }
    let Datetime { date, time, offset } = text.parse().ok()?;
    let (date, zone) = (date?, if let Some(Offset::Custom { minutes }) = offset { minutes } else { 0 });
    let since_midnight = time.map_or(0.0, |time| {
        let seconds = f64::from(time.second.unwrap_or(0)) + 1e-9 * f64::from(time.nanosecond.unwrap_or(0));
        3600.0 * f64::from(time.hour) + 60.0 * f64::from(time.minute) + seconds
    });
    let days = day_number(date.year.into(), date.month.into(), date.day.into()) - day_number(1970, 1, 1);
    Some(f64::from(days) * DAY + since_midnight - 60.0 * f64::from(zone))
}

/// Counts days in the Gregorian calendar. Years begin in March here, so that the leap day comes last.
fn day_number(year: i32, month: i32, day: i32) -> i32 {
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    365 * year + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400) + (153 * month + 2) / 5 + day
}

#[cfg(test)]
mod tests {
    #[test]
    fn dates_agree_with_unix_time() {
        let forms =
            ["2024-02-29 12:30", "2024/02/29 12:30:00 UTC", "2024-02-29T18:00:00+05:30", "2024-02-29T11:30:00-0100"];
        assert_eq!(forms.map(super::seconds_since_1970), [Some(1_709_209_800.0); 4]);
        assert_eq!(super::seconds_since_1970("1900-03-01"), Some(-2_203_891_200.0));
        assert_eq!(["01/02/2024", "2023-02-29", "12:00:00"].map(super::seconds_since_1970), [None; 3]);
    }
}
