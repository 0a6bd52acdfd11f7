//! The release's commands, flags and exit statuses, and the names in its output.

use super::{V0_1_0, V0_1_1};
use crate::harness::{BINARY, Finished, Job};
use hdf5::types::{FloatSize, IntSize, TypeDescriptor};

/// Runs the program with these arguments, split at spaces.
#[track_caller]
fn kernmpi(job: &Job, arguments: &str, status: i32) -> Finished {
    let run = job.execute(&[BINARY].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>());
    assert_eq!(run.status, status, "{arguments}\n{}", run.stderr);
    run
}

#[track_caller]
fn assert_has(job: &Job, directory: &str, files: &str) {
    files.split(' ').for_each(|file| assert!(job.home().join(directory).join(file).is_file(), "{directory}/{file}"));
}

/// New columns may only follow, since a script may count them.
#[track_caller]
fn assert_columns(csv: &str, columns: &str) {
    assert!(format!("{},", csv.lines().next().unwrap()).starts_with(&format!("{columns},")), "{csv}");
}

fn open(path: std::path::PathBuf) -> hdf5::File {
    hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open(path).unwrap()
}

#[track_caller]
fn assert_attributes(old: &hdf5::Location, new: &hdf5::Location) {
    let kept = new.attr_names().unwrap();
    old.attr_names().unwrap().iter().for_each(|name| assert!(kept.contains(name), "{name}"));
}

#[test]
fn a_run_takes_its_flags() {
    let job = V0_1_0.frozen("cases/heat");
    assert_eq!(kernmpi(&job, "case.toml --quiet --output there --set time.end=0.25", 0).stdout, "");
    assert_eq!(kernmpi(&job, "case.toml -q --output=there --resume", 0).stdout, "");
    assert_has(&job, "there", "snapshot_000004.h5");
    kernmpi(&job, "case.toml --output there --overwrite --set time.end=0.5 --set domain.cells=16", 0);
    assert!(["previous-1", "snapshot_000003.h5"].iter().all(|name| !job.home().join("there").join(name).exists()));
    kernmpi(&job, "case.toml --set output.directory=there", 0);
    assert_has(&job, "there/previous-1", "snapshot_000002.h5 solution.xdmf history.csv summary.json");
    for flag in ["--help", "-h", "help", "help converge", "--version", "-V"] {
        assert!(kernmpi(&job, flag, 0).stdout.contains("kernmpi"), "{flag}");
    }
}

#[test]
fn check_and_converge_take_their_flags() {
    let job = V0_1_0.frozen("cases/heat");
    assert!(!kernmpi(&job, "check case.toml --set time.end=2", 0).stdout.is_empty());
    assert_eq!(kernmpi(&job, "check case.toml --quiet", 0).stdout, "");
    assert!(!job.home().join("out").exists());
    kernmpi(&job, "converge case.toml --set domain.cells=16 -q", 0);
    assert_has(&job, "out/case/converge", "convergence.csv level-0/summary.json level-3/snapshot_000001.h5");
    for (refine, cells, step) in [("grid", "320", 0.1), ("step", "160", 0.05), ("both", "320", 0.05)] {
        let flags = format!("--set time.step=0.1 --refine {refine} --levels 2 --csv --quiet --output {refine}");
        let csv = kernmpi(&job, &format!("converge case.toml {flags}"), 0).stdout;
        assert_columns(&csv, "field,cells,step,error_max,order,error_l2,order_l2,evaluations,seconds");
        let last: Vec<&str> = csv.lines().last().unwrap().split(',').collect();
        assert_eq!((csv.lines().count(), last[1], last[2].parse()), (3, cells, Ok(step)));
        assert_has(&job, refine, "convergence.csv");
    }
}

#[test]
fn new_and_plot_take_their_flags() {
    let job = V0_1_0.frozen("cases/heat");
    let list = kernmpi(&job, "new --list", 0).stdout;
    for path in [V0_1_0, V0_1_1].into_iter().flat_map(|release| release.files("cases")) {
        assert!(list.lines().any(|line| line.split(' ').next() == path.file_stem().unwrap().to_str()), "{path:?}");
    }
    ["new", "new box", "new mine.toml --from heat"].into_iter().for_each(|words| _ = kernmpi(&job, words, 0));
    assert_has(&job, ".", "starter.toml box.toml mine.toml");
    kernmpi(&job, "mine.toml", 0);
    kernmpi(&job, "plot out/mine -q", 0);
    assert_has(&job, "out/mine", "u.png");
    assert_eq!(kernmpi(&job, "plot out/mine --animate --output pictures --quiet", 0).stdout, "");
    assert_has(&job, "pictures", "u.png u.gif");
}

#[test]
fn each_ending_keeps_its_exit_status() {
    let job = V0_1_0.frozen("cases/heat");
    for words in ["case.toml --no-such-flag", "case.toml --set time.end=soon", "absent.toml", "check absent.toml"] {
        kernmpi(&job, words, 2);
    }
    let failed = kernmpi(&job, "case.toml --set fields.u.source=log(0.5-t)", 3).summary();
    assert!(failed["status"] == "failed" && failed["error"].is_string());
    kernmpi(&job, "case.toml --output case.toml/out", 4);
    assert_eq!(kernmpi(&job, "case.toml --set time.wall_limit=1e-9", 5).summary()["status"], "stopped");
    assert_eq!(kernmpi(&job, "case.toml --resume", 0).summary()["status"], "done");
}

#[test]
fn restart_points_keep_their_names() {
    let job = V0_1_0.frozen("cases/heat").sets("output.times=[] time.step=0.1 output.restart_every=1e-9");
    job.set("fields.u.source=if(t > 0.41, 0/0, 0)").fails(3, &[]);
    assert_has(&job, "out/case", "restart_000000003.h5 restart_000000004.h5");
}

#[test]
fn the_output_keeps_its_names() {
    let job = V0_1_0.frozen("more/every_key").set("fields.p.exact=1");
    let run = job.run();
    assert_has(&job, "out/case", "snapshot_000000.h5 snapshot_000002.h5 solution.xdmf history.csv summary.json");
    let text = |name: &str| std::fs::read_to_string(job.out(name)).unwrap();
    assert_columns(&text("history.csv"), "time,step_size,p_min,p_max,p_integral,q_min,q_max,q_integral");
    assert!(text("solution.xdmf").contains("snapshot_000002.h5:/q"));

    let summary = run.summary();
    assert!(["status", "method", "exchange", "simd"].iter().all(|key| summary[key].is_string()), "{summary}");
    assert!(["steps", "rejected_steps", "evaluations", "ranks"].iter().all(|key| summary[key].is_u64()), "{summary}");
    assert!(summary["steady"].is_boolean() && summary["warnings"].is_array() && summary["method"] == "ssp");
    let numbers = [
        (&summary, "time messages_per_step bytes_per_step peak_memory_bytes"),
        (&summary["fields"]["p"], "min max integral error_max error_l2"),
        (&summary["seconds"], "set_up solve x_lines y_lines survey messages output total"),
    ];
    for (table, keys) in numbers {
        keys.split(' ').for_each(|key| assert!(table[key].is_number(), "no {key} in {table}"));
    }

    // The release's own snapshot of this case gives the names, shapes and types.
    let [old, new] =
        [V0_1_0.fixture("snapshots/walls-and-data/snapshot_000001.h5"), job.out("snapshot_000001.h5")].map(open);
    assert_attributes(&old, &new);
    for name in ["p", "q", "x", "y"] {
        let [old, new] = [&old, &new].map(|file| file.dataset(name).unwrap());
        assert_eq!(new.shape(), old.shape());
        assert_eq!(new.dtype().unwrap().to_descriptor().unwrap(), TypeDescriptor::Float(FloatSize::U8));
        assert_attributes(&old, &new);
    }
    let types = [
        ("time", TypeDescriptor::Float(FloatSize::U8)),
        ("step format_version", TypeDescriptor::Integer(IntSize::U8)),
        ("title case kernmpi_version", TypeDescriptor::VarLenUnicode),
    ];
    for (names, expected) in types {
        for name in names.split(' ') {
            assert_eq!(new.attr(name).unwrap().dtype().unwrap().to_descriptor().unwrap(), expected, "{name}");
        }
    }
}

#[test]
fn the_output_keeps_what_0_1_1_added() {
    let job = V0_1_1.frozen("more/ball").sets("time.step=0.02 time.method=rosenbrock time.end=0.1 parameters.k=2");
    let job = job.set("fields.T.diffusion=k");
    let summary = job.run().summary();
    let history = std::fs::read_to_string(job.out("history.csv")).unwrap();
    assert_columns(&history, "time,step_size,T_min,T_max,T_integral,heat,variance,coldest,steepest,probe,loss");
    assert!(summary["method"] == "rosenbrock" && summary["steps_by_method"]["rosenbrock"] == 5, "{summary}");
    assert!(summary["overrides"][0] == "time.step=0.02" && summary["parameters"]["k"] == 2.0, "{summary}");
    assert!(summary["process_grid"][0] == 1 && summary["series"]["probe"].is_number(), "{summary}");
    assert!(["sweeps", "multigrid_cycles"].iter().all(|key| summary[key].is_u64()), "{summary}");
    assert!(["formulas", "update", "linear_solves"].iter().all(|key| summary["seconds"][key].is_number()), "{summary}");
    assert!(V0_1_1.frozen("more/cube").set("time.step=0.5").run().summary()["seconds"]["z_lines"].is_number());

    let [old, new] = [V0_1_1.fixture("snapshots/implicit-by-name/snapshot_000000.h5"), job.out("snapshot_000000.h5")];
    let [old, new] = [old, new].map(open);
    assert_attributes(&old, &new);
    for name in ["T", "x", "time"] {
        let [old, new] = [&old, &new].map(|file| file.dataset(name).unwrap());
        assert_eq!(new.shape(), old.shape());
        assert_attributes(&old, &new);
    }
}

#[test]
fn the_flags_that_0_1_1_added_are_taken() {
    let job = V0_1_1.frozen("more/block");
    job.write("sets", "time.end=0.02\noutput.every=0.01\n");
    let events = kernmpi(&job, "case.toml --json --set @sets", 0).stdout;
    let events: Vec<serde_json::Value> = events.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for (kind, key) in [("log", "text"), ("output", "directory")] {
        assert!(events.iter().any(|event| event["event"] == kind && event[key].is_string()), "{kind}");
    }
    let style = "--slice z=0.5 --range 0.5,2 --log --colormap magma --animate --every 2";
    kernmpi(&job, &format!("plot out/case --field u,probe --time 0,0.02 {style}"), 0);
    assert_has(&job, "out/case", "u.at-0.02.png u.gif probe.png");
}
