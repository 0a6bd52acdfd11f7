//! Records in time, on walls and in sources.

use crate::harness::{Job, distance};
use crate::ranks::assert_same_on;

/// u_t = u_xx + q on a circle, so that a uniform u is the integral of q.
fn heated(text: &str) -> Job {
    let job = Job::on_circle(&[8], "initial = 0; diffusion = 1; source = 'q'").sets("data.q.file=q.csv time.end=10");
    job.write("q.csv", text);
    job
}

#[track_caller]
fn assert_integral(job: Job, integral: f64) {
    let run = job.run();
    assert!(
        distance(&run.last("u"), &[integral; 8]) < 1e-4 * integral && run.warnings().is_empty(),
        "{:?}",
        run.last("u")
    );
}

#[test]
fn a_source_follows_its_record() {
    assert_integral(heated("t,value\n0,1\n4,3\n12,1\n"), 8.0 + 13.5);
    assert_integral(heated("T,VALUE\n4,3\n12,1\n0,1\n"), 8.0 + 13.5);
    assert_integral(heated("t,q\n0,1\n4,1\n4,3\n10,3\n"), 4.0 + 18.0);
    assert_integral(heated("t,q\n0,1\n4,3\n").sets("data.q.interpolation=previous data.q.outside=hold"), 4.0 + 18.0);
    assert_integral(heated("time (min),q\n0,1\n240,3\n720,1\n").set("data.q.time_unit=1h"), 21.5);
    let dated = heated("date,q\n2024-02-28 22:00,1\n2024-02-29T03:00:00+01:00,3\n2024-02-29 10:00:00,1\n");
    dated.fails(2, &["its times are dates", "time_unit"]);
    assert_integral(dated.set("data.q.time_unit=1h"), 21.5);
    assert_integral(dated.sets("data.q.time_unit=1h data.q.time_zero='2024-02-29T02:00:00' time.end=8"), 16.0);
}

#[test]
fn a_logger_may_head_its_times_in_its_own_way() {
    for heading in ["Elapsed (min)", "Minutes", "Zeit [min]"] {
        let job = heated(&format!("{heading},q\n0,1\n240,3\n720,1\n"));
        assert_integral(job.set("data.q.time_unit=h"), 21.5);
        job.set("time.units=h").fails(2, &["units of 60 s", "time.units is \"h\"", "time_unit"]);
    }
    let split = heated("Date,Time,q\n2024-02-28,22:00:00,1\n2024-02-29,2:00,3\n2024-02-29,10:00:00,1\n");
    assert_integral(split.set("data.q.time_unit=1h"), 21.5);
    assert_integral(split.sets("data.q.time_unit=1h data.q.coordinates.t=Date"), 21.5);
    let elapsed = heated("Date,Time,q\n2024-02-28,0,1\n2024-02-29,4,3\n2024-02-29,12,1\n");
    elapsed.set("data.q.time_unit=1h").fails(2, &["line 2", "not a date and a time of day"]);
    assert_integral(elapsed.set("data.q.coordinates.t=time"), 21.5);
}

#[test]
fn a_record_with_a_gap_or_an_early_end_is_refused() {
    heated("t,q\n0,1\n9,3\n").fails(2, &["its t runs from 0 to 9", "the run goes from 0 to 10"]);
    heated("t,q\n0,1\n").fails(2, &["data.q"]);
    heated("t,q\n0,1\n5,#N/A\n10,3\n").ranks(2).fails(2, &["NaN at t = 5"]);
    heated("t,q\n01/02/2024,1\n02/02/2024,3\n").fails(2, &["line 2, column 1", "2024-03-01"]);
    heated("t,well,q\n0,a,1\n0,b,2\n10,a,3\n10,b,4\n").fails(2, &["lines 2 and 3 give two values at t = 0"]);
    assert_integral(heated("t,q\n0,1\n10,3\n11,#N/A\n"), 20.0);
}

/// The record is bilinear in t and x, so it equals its formula.
#[test]
fn a_record_in_time_and_space_acts_as_its_formula_does() {
    let walls = "boundary.x = 'no-flux'; boundary.y = [{ value = 'g' }, { inflow = 'g*k' }]";
    let job = Job::on_circle(&[17, 13], &format!("initial = 'g'; diffusion = 'k + g/9'; source = 'g*k'; {walls}"));
    let job = job.sets("domain.x=[0,2] time.end=0.1 time.step=0.01");
    let by_formula = job.sets("parameters.g=1+x+3*t+t*x parameters.k=1+x").run().last("u");
    job.write("g.csv", "t,x,g\n0,0,1\n0,2,3\n1,0,4\n1,2,8\n");
    job.write("k.csv", "x,k\n0,1\n2,3\n");
    let job = job.sets(format!("data.g.file={0}/g.csv data.k.file={0}/k.csv", job.home().display()));
    assert!(distance(&job.run().last("u"), &by_formula) < 1e-9);
    assert_same_on(&job.set("parallel.exchange=transpose"), &["u"], &[3]);
}

#[test]
fn a_resumed_run_notices_another_record_but_not_a_later_end() {
    let job = heated("t,q\n0,1\n1,1\n5,1\n20,1\n").set("time.end=1");
    job.run();
    assert!(!job.set("time.end=6").with("--resume").run().warns("data.q"));
    job.write("q.csv", "t,q\n0,1\n20,2\n");
    assert!(job.set("time.end=7").with("--resume").run().warns("data.q"));
}
