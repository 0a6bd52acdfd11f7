//! Case files written for a release give its results.

use super::{Record, Release, V0_1_0, V0_1_1};
use crate::harness::{BINARY, Job, distance};
use serde_json::Value;

/// Release 0.1.0 left these names to its users.
const WORDS: &str =
    "z time r s dx dy dz laplacian mean at inflow integral minimum maximum capacity surface inside gradient";

/// The release added so many cases to those that are `shipped`.
fn assert_same_results(release: Release, shipped: usize) {
    let records: Vec<Record> = release.recorded("cases");
    let departure = |record: &Record| record.departure(&record.job(release).run());
    let departures: Vec<String> = records.iter().filter_map(departure).collect();
    assert!(departures.is_empty(), "{departures:#?}");
    let is_recorded = |path| records.iter().any(|record| &release.fixture(&format!("{}.toml", record.case)) == path);
    let files = release.files("cases");
    assert!(files.len() == shipped && files.iter().all(is_recorded));
}

#[test]
fn the_cases_of_0_1_0_give_its_results() {
    assert_same_results(V0_1_0, 17);
}

#[test]
fn the_cases_of_0_1_1_give_its_results() {
    assert_same_results(V0_1_1, 7);
}

/// The k-th word stands for the number k, and feeds a field of its own for one unit of time.
#[test]
fn a_name_that_was_free_may_be_a_field_a_parameter_or_data() {
    let definitions: [fn(&str, usize) -> String; 3] = [
        |word, k| format!("fields.{word}.initial = {k}"),
        |word, k| format!("parameters.{word} = {k}"),
        |word, k| format!("data.{word}.file = '{k}.csv'"),
    ];
    for define in definitions {
        let lines = WORDS.split(' ').zip(1..).map(|(word, k)| {
            format!("{}\nfields.f{k} = {{ initial = '{word}', source = '2*{word}' }}\n", define(word, k))
        });
        let grid = "domain = { x = [0, 1], y = [0, 1], cells = [4, 3] }\ntime = { end = 1, step = 0.5 }";
        let job = Job::new(&format!("{grid}\n{}", lines.collect::<String>()));
        for (_, k) in WORDS.split(' ').zip(1..) {
            job.write(&format!("{k}.csv"), format!("{k} {k} {k} {k}\n").repeat(3));
        }
        let run = job.run();
        for (word, k) in WORDS.split(' ').zip(1..) {
            assert!(distance(&run.last(&format!("f{k}")), &[3.0 * k as f64; 12]) < 1e-12, "{}", define(word, k));
        }
    }
}

/// Gathers the path of each key of a schema, with `*` for a name that the user chooses.
fn gather(schema: &Value, path: &str, found: &mut Vec<String>) {
    for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
        found.push(format!("{path}{key}"));
        gather(inner, &format!("{path}{key}."), found);
    }
    if schema["additionalProperties"].is_object() {
        gather(&schema["additionalProperties"], &format!("{path}*."), found);
    }
    for choice in ["anyOf", "oneOf"].iter().filter_map(|key| schema[key].as_array()).flatten() {
        gather(choice, path, found);
    }
}

#[test]
fn the_schema_keeps_its_keys() {
    let tables = [
        ("", "title parameters data domain boundary fields time scheme parallel output"),
        ("data.*.", "file dataset"),
        ("domain.", "x y cells"),
        ("boundary.", "x.value x.inflow y.value y.inflow"),
        ("fields.*.", "initial diffusion cross_diffusion velocity flux source exact"),
        ("fields.*.boundary.", "x.value x.inflow y.value y.inflow"),
        ("time.", "start end step cfl tolerance method steady wall_limit"),
        ("scheme.", "order operator quadrature damping beta_diffusion beta_transport"),
        ("parallel.", "exchange"),
        ("output.", "directory every times compression restart_every restart_keep"),
        // Release 0.1.1 added these.
        ("data.*.", "column axes coordinates scale offset time_unit time_zero placement interpolation outside"),
        ("data.*.", "missing fill separator decimal skip colors"),
        ("domain.", "z geometry stretch.x stretch.y stretch.z inside units long_name"),
        ("boundary.", "x.gradient y.gradient z.value z.inflow z.gradient"),
        ("boundary.surface.", "value inflow gradient"),
        ("fields.*.", "equals capacity absolute_tolerance units long_name"),
        ("fields.*.boundary.", "x.gradient y.gradient z.value z.inflow z.gradient"),
        ("fields.*.boundary.surface.", "value inflow gradient"),
        ("time.", "units long_name"),
        ("parallel.", "grid"),
        ("output.", "series"),
    ];
    let (schema, mut found) = (Job::new("").execute(&[BINARY, "schema"]), Vec::new());
    assert_eq!(schema.status, 0);
    gather(&serde_json::from_str(&schema.stdout).unwrap(), "", &mut found);
    for (table, keys) in tables {
        keys.split(' ').for_each(|key| assert!(found.contains(&format!("{table}{key}")), "{table}{key}"));
    }
}
