//! Every failure ends all ranks with one message and the right exit status.

use crate::harness::{Job, read};

fn plane(field: &str) -> Job {
    Job::on_circle(&[24, 20], field).set("time.step=0.05")
}

#[test]
fn bad_input_is_told_once_and_writes_nothing() {
    let job = plane("initial = 1; difusion = 1").ranks(3);
    job.fails(2, &["case.toml:9", "did you mean `diffusion`?"]);
    for (word, ours) in [
        ("fields.u.DiffusionTerm=1", "`diffusion`"),
        ("time.RelTol=1e-3", "`tolerance`"),
        ("time.t_range=1", "`end`"),
        ("domain.m=2", "spherical"),
        ("boundary.x-={value=1}", "low and the high end"),
        ("boundary.x={derivative=0}", "gradient"),
        ("boundary.x=Dirichlet", "{ value = 1 }"),
    ] {
        Job::file("cases/heat").set(word).fails(2, &[ours]);
    }
    plane("initial = 'log(y - 3)'").ranks(3).fails(2, &["fields.u.initial = \"log(y - 3)\" is NaN at x = 0, y = 0"]);
    assert!(!job.home().join("out").exists());
    std::fs::remove_file(job.home().join("case.toml")).unwrap();
    job.fails(2, &["cannot read the case file case.toml"]);
    let usage = job.with("--frobnicate").attempt();
    assert_eq!((usage.status, usage.stderr.matches("Usage").count()), (2, 1));
}

#[test]
fn negative_and_indefinite_diffusion_are_named_with_place_and_time() {
    plane("initial = 1; diffusion = -1").fails(2, &["fields.u.diffusion = -1 is negative", "x = 0, y = 0, t = 0"]);
    plane("initial = 1; diffusion = [[1, 'y > 4'], [1.5, 1]]")
        .ranks(2)
        .fails(2, &["fields.u.diffusion is indefinite", "y = 4.08407"]);
    let turning = plane("initial = '0.5 + 0.1*sin(y)'; diffusion = '1 - u'; source = 1");
    for job in [turning.ranks(3), turning.set("time.tolerance=1e-4")] {
        job.fails(3, &["\"1 - u\" is negative", "y = 1.5708, t = 0.4", "where u = 1.0", "last good state"]);
    }
    let brief = plane("initial = 0; diffusion = '1 - u'; source = '4*exp(-t) - u'").set("time.end=1e3");
    brief.set("fields.v={ initial = 0, source = 'u' }").fails(3, &["\"1 - u\" is negative"]);
    assert_eq!(plane("initial = 'y'; diffusion = 0; exact = 'y'").run().error(), 0.0);
    plane("initial = 'sin(x)'; diffusion = [['cos(1)^2', 'sin(1)*cos(1)'], ['sin(1)*cos(1)', 'sin(1)^2']]").run();
}

#[test]
fn a_nan_in_one_slab_ends_every_rank() {
    for term in ["diffusion = 'F'", "source = 'F'", "velocity = ['F', 0]"] {
        for onset in ["-1", "0.27"] {
            let formula = format!("if((y > 6)*(t > {onset}) + (y > 5.9)*(t > {onset}), sqrt(-1 - x), 1)");
            let job = plane(&format!("initial = 'sin(x)'; {}", term.replace('F', &formula))).ranks(4);
            job.fails(3, &["sqrt(-1 - x), 1)\" is NaN at x = 0, y = 5.96903"]);
            assert!(job.snapshots().iter().all(|path| read(path, "u").iter().all(|value| value.is_finite())));
        }
    }
    let run =
        plane("initial = 1; source = 'sqrt(0.3 - t)'").set("time.tolerance=1e-4").fails(3, &["is NaN", "t = 0.3"]);
    assert!((run.figure("time") - 0.3).abs() < 1e-9 && run.summary()["status"] == "failed");
}

#[test]
fn a_step_too_long_for_the_source_is_named_with_one_that_would_do() {
    let job = plane("initial = '0.5 + 0.4*sin(x)'; diffusion = 1; source = '1000*u*(1 - u)'");
    let stderr = job.ranks(2).fails(3, &["the step 0.05 is too long for the source"]).stderr;
    let step = stderr.split("time.step = ").nth(1).unwrap().split(' ').next().unwrap();
    assert!((job.set(format!("time.step={step}")).run().figure("fields.u.min") - 1.0).abs() < 1e-9);
    job.command("check").fails(3, &["too long for the source"]);
}

#[test]
fn the_stiffness_of_three_fields_is_found() {
    let case = "domain = { x = [0, 1], cells = 4 }\ntime = { end = 1, step = 0.01 }\n[fields]\n\
                a = { initial = 1, source = '-k*a + 1e6*b' }\nb = { initial = 0, source = '-b + 1e6*c' }\nc = { initial = 0, source = '-c' }";
    Job::new(case).set("parameters.k=300").fails(3, &["too long for the source"]);
    Job::new(case).set("parameters.k=3").run();
}

#[test]
fn a_step_cannot_leap_over_a_pole() {
    let job = plane("initial = '1 + 0.1*sin(x)'; diffusion = 1; source = '-50*u/(u + 0.001)'").set("time.end=0.1");
    for step in [0.1, 0.05, 0.013, 0.003] {
        job.set(format!("time.step={step}")).fails(3, &["too long for the source", "x = "]);
    }
    for tolerance in [1e-2, 1e-4] {
        let run = job.set(format!("time.tolerance={tolerance}")).run();
        assert!(run.last("u").iter().all(|value| value.abs() < 1e-4), "{tolerance}");
    }
    // 0/0 at u = 0 is no pole.
    plane("initial = -0.52; source = 'u/(1 - exp(-u))'").run();
}

#[test]
fn blow_up_gives_the_time_and_place_and_saves_the_last_state() {
    let run = Job::on_circle(&[32], "initial = 2; diffusion = 1; source = 'u^2'")
        .fails(3, &["blows up", "at x = ", "last good state"]);
    assert!((run.figure("time") - 0.5).abs() < 1e-3 && run.times()[1] == run.figure("time") && run.last("u")[0] > 1e6);
    let bump = Job::on_circle(&[64], "initial = '3 - cos(x)'; diffusion = 1; source = 'u^2'");
    bump.ranks(2).fails(3, &["blows up", "x = 3.14159"]);
    bump.set("time.step=1e-3").fails(3, &["may blow up", "x = 3.14159", "last good state"]);
}

#[test]
fn a_directory_that_cannot_be_written_is_an_io_failure() {
    let job = plane("initial = 1").ranks(2);
    job.with("--output=case.toml/below").fails(4, &["case.toml/below"]);
    job.with("--output=/proc").fails(4, &["/proc"]);
}

#[test]
fn a_case_that_cannot_fit_is_refused_before_allocating() {
    plane("initial = 1")
        .set("domain.cells=3000000")
        .ranks(2)
        .fails(2, &["domain.cells = [3000000, 3000000]", "TiB of memory"]);
    plane("initial = 1").set("domain.cells=16000").after_shell("ulimit -v 4000000").fails(2, &["GiB of memory"]);
}

#[test]
fn an_operator_that_does_not_apply_says_why() {
    Job::file("cases/cross_derivative").set("scheme.operator=laplacian").fails(2, &["no cross derivative"]);
    Job::file("cases/heat").sets("scheme.operator=averaged scheme.damping=1").fails(2, &["the others have none"]);
}
