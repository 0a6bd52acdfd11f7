use super::*;
use crate::error::{Failure, Result};
use crate::testing::seeded;
use proptest::prelude::*;
use std::path::Path;

const CASE: &str = r#"# café
[parameters]
rate = "2*base"
base = 1.5

[domain]
x = [0, "2*pi"]
y = [-1, 1]
cells = [16, 8]

[fields.u]
initial = "sin(x)"
diffusion = "1 + u^2"
source = "-rate*u"

[time]
end = 1
cfl = 0.5
"#;

fn parse(text: &str, overrides: &[&str]) -> Result<Case> {
    Case::parse(Path::new("dir/heat.toml"), text, &overrides.iter().map(|text| text.to_string()).collect::<Vec<_>>())
}

#[test]
fn overrides_replace_values_and_alternatives() {
    assert_eq!(parse(CASE, &[]).unwrap().time.stepping, Stepping::Fixed(0.125));
    let sets = ["time.step=rate/100", "domain.cells=\"12\"", "parallel.exchange=Transpose", "output.every=0.3"];
    let case = parse(CASE, &sets).unwrap();
    assert_eq!(
        (case.time.stepping, case.grid.axes()[1].cells, case.exchange),
        (Stepping::Fixed(0.03), 12, Exchange::Transpose)
    );
    assert_eq!(case.time.output_times, [0.0, 0.3, 0.6, 0.9, 1.0]);
    assert_eq!(case.output.directory, Path::new("out/heat"));
    let again = parse(&case.resolved, &[]).unwrap();
    assert_eq!((again.resolved, again.time.stepping), (case.resolved, case.time.stepping));
}

#[test]
fn output_times_are_sorted_and_never_doubled() {
    let case = parse(CASE, &["output.times=[1, 0.5, 0.3, \"0.1*3\", 0, 7]"]).unwrap();
    assert_eq!(case.time.output_times, [0.0, 0.3, 0.5, 1.0]);
    assert!(case.warnings[0].contains("holds 7"));
    assert_eq!(parse(CASE, &["time.end=0.9", "output.every=0.3"]).unwrap().time.output_times.len(), 4);
}

#[test]
fn spans_of_time_have_several_forms() {
    for (text, seconds) in [
        ("23h", 82800.0),
        ("1h 30min", 5400.0),
        ("90", 90.0),
        ("0.5s", 0.5),
        ("1-02:00:30", 93630.0),
        ("00:10:00", 600.0),
    ] {
        assert_eq!(
            parse(CASE, &[&format!("time.wall_limit={text}")]).unwrap().time.wall_limit,
            Some(seconds),
            "{text}"
        );
    }
    for text in ["soon", "-1h", "0", "1h30", "nan", "5:30"] {
        assert!(
            parse(CASE, &[&format!("time.wall_limit=\"{text}\"")]).unwrap_err().message.contains("span of time"),
            "{text}"
        );
    }
}

#[test]
fn an_unknown_key_is_shown_with_its_line_and_a_suggestion() {
    let message = parse(&CASE.replace("diffusion", "difusion"), &[]).unwrap_err().message;
    for part in ["fields.u.difusion", "heat.toml:13:1", "difusion = \"1 + u^2\"", "did you mean `diffusion`?"] {
        assert!(message.contains(part), "{message}");
    }
    let message = parse(&CASE.replace("-rate*u", "-u*rat"), &[]).unwrap_err().message;
    assert!(message.contains("heat.toml:14:14") && message.contains("did you mean `rate`?"), "{message}");
}

#[test]
fn bad_values_name_the_key_the_rule_and_the_remedy() {
    #[rustfmt::skip]
    let table = [
        ("domain.cells=[0, 4]", "domain.cells[0] = 0: must be a whole number from 1"),
        ("domain.cells=[4]", "one number for each axis"),
        ("domain.cells=2.5", "whole number"),
        ("domain.x=[1, 1]", "above the first"),
        ("domain.x=[0, \"u\"]", "must be a constant"),
        ("time.end=-1", "before time.start"),
        ("time.end=nan", "must be finite"),
        ("time.cfl=0", "greater than 0"),
        ("time.step=1e-20", "rounding"),
        ("time=3", "must be a table"),
        ("time.end.x=3", "not a table"),
        ("time.order=3", "belongs under [scheme]"),
        ("time.end", "key=value"),
        ("scheme.order=4", "from 1 to 3"),
        ("scheme.operator=laplacian", "varies in space"),
        ("time.tolerance=2", "below 1"),
        ("scheme.damping=-1", "negative"),
        ("parallel.exchange=scna", "did you mean `scan`?"),
        ("output.every=1e-9", "the limit is 1000000"),
        ("fields.u.velocity=1", "one component for each axis"),
        ("fields.u.diffusion=[1, 2]", "2 × 2 matrix"),
        ("fields.u.initial=u", "cycle: fields.u.initial → fields.u.initial"),
        ("fields.u.initial=true", "a number or a formula"),
        ("fields.u.exact=u", "cannot depend on the fields"),
        ("fields.v.source=1", "`fields.v.initial` is missing"),
        ("fields.pi.initial=1", "`pi` cannot be used"),
        ("fields.x.initial=1", "`x` cannot be used"),
        ("fields.a/b.initial=1", "`a/b` cannot be used"),
        ("parameters.t=1", "`t` cannot be used"),
        ("parameters.sin=1", "`sin` cannot be used"),
        ("parameters.u=1", "already the name"),
        ("parameters.base=rate", "parameters.rate → parameters.base → parameters.rate"),
        ("parameters.bse=2", "did you mean `base`?"),
        ("fields.U.initial=1", "write `u` to change that field"),
    ];
    for (assignment, expected) in table {
        let error = parse(CASE, &[assignment]).unwrap_err();
        assert_eq!(error.failure, Failure::BadInput);
        assert!(error.message.contains(expected) && error.message.contains("\nhelp: "), "{assignment}: {error}");
    }
    assert!(parse(&format!("{CASE}step = 1"), &[]).unwrap_err().message.contains("together with time.cfl"));
    assert!(parse(&CASE.replace("\"sin(x)\"", "“sin(x)”"), &[]).unwrap_err().message.contains("curly"));
    assert!(parse("", &[]).unwrap_err().message.contains("no fields"));
}

#[test]
fn every_encoding_gives_the_same_text() {
    let windows = format!("\u{feff}{}", CASE.replace('\n', "\r\n"));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let latin1 = CASE.chars().map(|c| c as u8).collect();
    let files = [
        windows.clone().into_bytes(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(CASE, u16::to_le_bytes),
        latin1,
    ];
    for bytes in files {
        assert_eq!(decode(&bytes), CASE);
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_file_is_read_or_refused(start in 0..CASE.len(), length in 0..12usize, patch in "[\\[\\]{}=\"'.,#\n 0-9a-fπ“-]{0,5}") {
        let mut bytes = CASE.as_bytes().to_vec();
        bytes.splice(start..CASE.len().min(start + length), patch.bytes());
        if let Err(error) = parse(&decode(&bytes), &[]) {
            prop_assert!(error.failure == Failure::BadInput && error.message.contains("\nhelp: "));
        }
    }
}
