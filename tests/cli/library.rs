//! The library, in a copy of this test program under `mpirun`.

use crate::harness::{Finished, Job};
use kernmpi::ndarray::{ArrayD, IxDyn};
use kernmpi::{Existing, Simulation, Solver, Status, StopReason};

const CHILD: &str = "KERNMPI_TEST_CHILD";

/// Starts `test` again on three ranks; in those copies, returns `None`.
fn in_children(test: &str) -> Option<Finished> {
    let program = std::env::current_exe().unwrap();
    let job = Job::file("cases/heat").ranks(3).variable(CHILD, "1");
    std::env::var_os(CHILD).is_none().then(|| job.execute(&[program.to_str().unwrap(), "--exact", test, "--nocapture"]))
}

#[test]
fn a_program_can_run_several_jobs() {
    if let Some(run) = in_children("library::a_program_can_run_several_jobs") {
        assert_eq!((run.status, run.figure("ranks"), run.times()), (0, 3.0, vec![0.0, 0.5, 1.0]), "{}", run.stderr);
        return;
    }
    let (solver, job) =
        (Solver::start().unwrap(), kernmpi::Job::from_file("case.toml").set("output.times=[]").quiet(true));
    assert_eq!(solver.run(&job.clone().set("time.end=0.5")).unwrap().time, 0.5);
    let summary = solver.run(&job.existing(Existing::Resume)).unwrap();
    assert!(summary.status == Status::Done && summary.fields["u"].error_max.unwrap() < 1e-5);
    assert_eq!(solver.run(&kernmpi::Job::from_toml("nonsense")).unwrap_err().exit_status(), 2);
    drop(solver);
    assert!(Solver::start().is_err());
}

#[test]
fn a_panic_on_one_rank_ends_them_all() {
    if let Some(run) = in_children("library::a_panic_on_one_rank_ends_them_all") {
        assert_eq!((run.status, run.stderr.matches("only rank 1").count()), (1, 1), "{}", run.stderr);
        return;
    }
    let solver = Solver::start().unwrap();
    assert!(solver.rank() != 1, "only rank 1");
    solver.run(&kernmpi::Job::from_file("case.toml")).unwrap();
}

/// Two rows on three ranks leave one rank empty.
const PLATE: &str = "domain = { x = [0, '2*pi'], y = [0, 1], cells = [37, 2] }
    time = { end = 2, tolerance = 1e-7 }
    fields.u = { initial = 'sin(x) + 100*y', diffusion = [['1 + 0*u', 0], [0, 0]] }";

#[test]
fn a_program_can_advance_read_and_set_a_field() {
    if let Some(run) = in_children("library::a_program_can_advance_read_and_set_a_field") {
        return assert_eq!((run.status, run.warnings().len()), (0, 0), "{}", run.stderr);
    }
    let solver = Solver::start().unwrap();
    let mut plate = Simulation::new(&solver, &kernmpi::Job::from_toml(PLATE)).unwrap();
    let [x, y] = ["x", "y"].map(|axis| plate.coordinates(axis).unwrap());
    let wave = |number: f64, size: f64| {
        ArrayD::from_shape_fn(IxDyn(&[2, 37]), |at| size * (number * x[at[1]]).sin() + 100.0 * y[at[0]])
    };
    let assert_is = |plate: &Simulation, expected: ArrayD<f64>| {
        let whole = plate.gather_field("u").unwrap();
        assert_eq!(whole.is_some(), solver.rank() == 0);
        assert!(whole.is_none_or(|whole| (whole - expected).iter().all(|error| error.abs() < 1e-5)));
    };
    assert_eq!((plate.advance_to(0.5).unwrap(), plate.time()), (StopReason::Reached, 0.5));
    assert_is(&plate, wave(1.0, (-0.5f64).exp()));

    // One edit is by parts and the other by the whole field, in an order that is not the standard one.
    let part = plate.local_field("u").unwrap();
    assert_eq!(part.shape(), [usize::from(solver.rank() < 2), 37]);
    plate.set_field("u", (part + 1.0).view()).unwrap();
    assert_is(&plate, wave(1.0, (-0.5f64).exp()) + 1.0);
    plate.set_field("u", wave(2.0, 3.0).t().as_standard_layout().t()).unwrap();
    plate.advance_to(0.75).unwrap();
    assert_is(&plate, wave(2.0, 3.0 / 1f64.exp()));

    let mut spoilt = wave(1.0, 1.0);
    spoilt[[1, 5]] = f64::NAN;
    let refusals = [
        (plate.set_field("u", spoilt.view()), "u is NaN at x = 0.849079, y = 0.5"),
        (plate.set_field("u", spoilt.t()), "shape [37, 2]"),
        (plate.set_field("U", spoilt.view()), "did you mean `u`?"),
        (plate.advance_to(0.1).map(drop), "present time"),
        (plate.advance_to(f64::NAN).map(drop), "time.end = 2"),
    ];
    for (error, text) in refusals.map(|(outcome, text)| (outcome.unwrap_err(), text)) {
        assert!(error.exit_status() == 2 && error.to_string().contains(text), "{error}");
    }
    plate.advance_to(1.0).unwrap();
    assert_is(&plate, wave(2.0, 3.0 / 2f64.exp()));

    assert!(!std::path::Path::new("out").exists());
    plate.write_snapshot("plate.h5").unwrap();
    // MPI outlives the solver while a simulation needs it.
    drop(solver);
    if let Some(whole) = plate.gather_field("u").unwrap() {
        assert_eq!(crate::harness::read("plate.h5".as_ref(), "u"), whole.as_slice().unwrap());
    }
}

#[test]
fn a_program_can_read_and_set_a_box_that_is_cut_across_its_rows() {
    if let Some(run) = in_children("library::a_program_can_read_and_set_a_box_that_is_cut_across_its_rows") {
        return assert_eq!(run.status, 0, "{}", run.stderr);
    }
    let solver = Solver::start().unwrap();
    let text = "domain = { x = [0, 10], y = [0, 2], z = [0, 4], cells = [10, 2, 4] }
        time.end = 1
        scheme.operator = 'local'
        fields.u = { initial = 'x + 10*y + 100*z', source = 1 }";
    let numbers = ArrayD::from_shape_fn(IxDyn(&[4, 2, 10]), |at| (at[2] + 10 * at[1] + 100 * at[0]) as f64);
    // The second leaves one rank empty.
    for grid in ["[3,1,1]", "[1,3,1]"] {
        let job = kernmpi::Job::from_toml(text).set(format!("parallel.grid={grid}"));
        let mut cube = Simulation::new(&solver, &job).unwrap();
        let (ranges, part) = (cube.local_ranges(), cube.local_field("u").unwrap());
        assert_eq!(part, numbers.slice_each_axis(|along| ranges[along.axis.index()].clone().into()));
        cube.set_field("u", (2.0 * part).view()).unwrap();
        assert!(cube.gather_field("u").unwrap().is_none_or(|whole| whole == 2.0 * &numbers));
        cube.set_field("u", (3.0 * &numbers).view()).unwrap();
        cube.advance_to(1.0).unwrap();
        let errors = cube.gather_field("u").unwrap().map(|whole| whole - 3.0 * &numbers - 1.0);
        assert!(errors.is_none_or(|errors| errors.iter().all(|error| error.abs() < 1e-9)));
        assert_eq!(cube.coordinates("z").unwrap().to_vec(), [0.0, 1.0, 2.0, 3.0]);
    }
}

#[test]
fn a_stop_leaves_the_signal_handlers_of_the_program_as_they_were() {
    if let Some(run) = in_children("library::a_stop_leaves_the_signal_handlers_of_the_program_as_they_were") {
        return assert_eq!(run.status, 0, "{}", run.stderr);
    }
    extern "C" fn own_handler(_: libc::c_int) {}
    let action_of = |signal| {
        // SAFETY: all zeros is a valid `sigaction`, which the call only fills in.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action);
            (action.sa_sigaction, action.sa_flags)
        }
    };
    let (solver, signals) = (Solver::start().unwrap(), [libc::SIGUSR1, libc::SIGTERM, libc::SIGINT, libc::SIGXFSZ]);
    for signal in signals {
        // SAFETY: the handler does nothing.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = (own_handler as extern "C" fn(_) as usize, libc::SA_NODEFER);
            libc::sigaction(signal, &raw const action, std::ptr::null_mut());
        }
    }
    let (before, job) =
        (signals.map(action_of), kernmpi::Job::from_file("case.toml").set("output.times=[]").quiet(true));
    let summary = std::thread::scope(|scope| {
        scope.spawn(|| {
            while action_of(libc::SIGTERM) == before[1] {
                std::thread::yield_now();
            }
            // SAFETY: the solver's handler is in place, and only notes the signal.
            unsafe { libc::raise(libc::SIGTERM) };
        });
        solver.run(&job.clone().set("time.end=1e6")).unwrap()
    });
    assert_eq!((summary.status, signals.map(action_of)), (Status::Stopped, before));
    assert_eq!(solver.run(&job).unwrap().status, Status::Done);
}

#[test]
fn a_field_that_is_set_diffuses_along_an_axis_that_was_uniform() {
    if let Some(run) = in_children("library::a_field_that_is_set_diffuses_along_an_axis_that_was_uniform") {
        return assert_eq!(run.status, 0, "{}", run.stderr);
    }
    let solver = Solver::start().unwrap();
    let cube = "domain = { x = [0, 1], y = [0, 1], z = [0, '2*pi'], cells = [3, 4, 32] }
        time.end = 1
        fields.u = { initial = 1, diffusion = 1 }";
    for operator in ["centred", "local"] {
        let job = kernmpi::Job::from_toml(cube).set(format!("scheme.operator={operator}"));
        let mut cube = Simulation::new(&solver, &job).unwrap();
        let z = cube.coordinates("z").unwrap();
        let wave = ArrayD::from_shape_fn(IxDyn(&[32, 4, 3]), |at| z[at[0]].sin());
        cube.advance_to(0.5).unwrap();
        cube.set_field("u", wave.view()).unwrap();
        cube.advance_to(1.0).unwrap();
        let errors = cube.gather_field("u").unwrap().map(|whole| whole - wave * (-0.5f64).exp());
        assert!(errors.iter().flatten().all(|error| error.abs() < 1e-3), "{operator}");
    }
}
