//! A simulation: the fields of a case, and the loop that advances them.

use super::adaptive::AdaptiveSteps;
use super::fixed::FixedSteps;
use super::policy::{StepPolicy, Verdict};
use super::series::SeriesEvaluator;
use super::state::IntegratorState;
use super::system::{Register, System};
use crate::case::Stepping;
use crate::equations::{Problem, explain_non_finite, find_non_finite};
use crate::error::{Error, Failure, Result};
use crate::grid::{BatchedArray, State};
use crate::monitor::{self, Finding, Monitor, StepContext};
use crate::warnings::Warnings;

/// Why a simulation has stopped advancing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// It has reached the time that was asked for.
    Reached,
    /// No field changes faster than `time.steady`.
    Steady,
}

pub(crate) struct Simulation {
    pub(super) system: System,
    pub(super) policy: Box<dyn StepPolicy>,
    monitors: Vec<Box<dyn Monitor>>,
    series: SeriesEvaluator,
    /// The nodes on walls have been given their values.
    meets_the_walls: bool,
}

/// What the monitors are asked about.
#[derive(Clone, Copy)]
enum Event {
    Start,
    Jump { time: f64 },
    Candidate { time: f64, has_landed: bool },
    Step { fastest_change: Option<f64>, has_landed: bool },
    End,
}

impl Simulation {
    /// Begins at the start of the case, or from the fields and the state of an `earlier` run.
    pub fn new(problem: Problem, earlier: Option<(State, IntegratorState)>, warnings: Warnings) -> Result<Self> {
        let (fields, start, is_new) = (problem.case.evolving().len(), problem.case.time.start, earlier.is_none());
        let (u, state) = earlier.unwrap_or_else(|| {
            let (ranges, starts_at_zero) = (vec![[0.0; 2]; fields], vec![false; fields]);
            (
                problem.initial_state(),
                IntegratorState {
                    time: start,
                    anchor: start,
                    ranges,
                    starts_at_zero,
                    births: vec![None; fields],
                    ..Default::default()
                },
            )
        });
        let (monitors, series) = (monitor::all(&problem), SeriesEvaluator::new(&problem)?);
        let mut system = System::new(problem, u, state, warnings);
        if is_new {
            finish_initial_values(&mut system);
        }
        system.reduce(system.state.time, Register::U);
        let policy: Box<dyn StepPolicy> = match system.problem.case.time.stepping {
            Stepping::Fixed(step) => Box::new(FixedSteps::new(&system, step)),
            Stepping::Tolerance(tolerance) => Box::new(AdaptiveSteps::new(&system.problem, tolerance)),
        };
        let mut simulation = Self { system, policy, monitors, series, meets_the_walls: false };
        simulation.adopt(if is_new { 0..fields } else { 0..0 }, is_new)?;
        Ok(simulation)
    }

    /// Takes one step towards `target`, and never past it. Returns a reason to stop there, if there is one.
    pub fn step(&mut self, target: f64) -> Result<Option<StopReason>> {
        let outcome = self.open_step().and_then(|()| self.take_step(target));
        self.system.state.evaluations = self.system.operator.evaluations;
        outcome.map(|()| self.stop_reason(target))
    }

    fn take_step(&mut self, target: f64) -> Result<()> {
        let (attempt, was_limited) = loop {
            let attempt = self.policy.choose(&mut self.system, target)?;
            self.system.attempt(&attempt);
            self.policy.measure(&mut self.system, &attempt);
            let was_limited = self.system.limit(attempt.span);
            self.policy.measure_fields(&mut self.system, &attempt);
            self.system.reduce(attempt.span[1], Register::UNew);
            match self.policy.judge(&mut self.system, &attempt)? {
                Verdict::Accept => break (attempt, was_limited),
                Verdict::Retry => self.system.state.rejected += 1,
            }
        };
        let has_landed = attempt.end == target;
        self.ask_monitors(Event::Candidate { time: attempt.span[1], has_landed })?;
        self.system.accept(&attempt);
        let fastest_change = self.policy.conclude(&mut self.system, &attempt, was_limited);
        self.ask_monitors(Event::Step { fastest_change, has_landed })
    }

    pub fn stop_reason(&self, target: f64) -> Option<StopReason> {
        if self.is_steady() {
            Some(StopReason::Steady)
        } else {
            (self.state().time >= target).then_some(StopReason::Reached)
        }
    }

    pub fn is_steady(&self) -> bool {
        self.state()
            .monitors
            .settled_rate
            .zip(self.problem().case.time.steady)
            .is_some_and(|(rate, limit)| rate < limit)
    }

    /// Gives the refusal and the warnings that the first step would give, without taking it.
    pub fn check_first_step(&mut self) -> Result<()> {
        self.policy.check_first_step(&mut self.system)?;
        self.system.tune(self.policy.first_tuning(&self.system));
        Ok(())
    }

    /// Gives the warnings that are due when a run ends or stops.
    pub fn finish(&mut self) -> Result<()> {
        self.ask_monitors(Event::End)
    }

    /// Puts `values` in the place of a field. If they are refused, the field stays as it was.
    pub fn replace_field(&mut self, field: usize, mut values: BatchedArray) -> Result<()> {
        self.problem().lines.fill_outside(&mut values, 0.0);
        std::mem::swap(&mut self.system.registers.u[field], &mut values);
        self.system.reduce(self.state().time, Register::U);
        self.adopt(field..field + 1, false).inspect_err(|_| {
            self.system.registers.u[field] = values;
            self.system.complete(self.system.state.time, Register::U);
        })?;
        self.system.review_flat_axes();
        (self.meets_the_walls, self.system.state.monitors.settled_rate) = (false, None);
        Ok(())
    }

    /// Returns the present value of each series.
    pub fn series(&mut self) -> Vec<f64> {
        self.series.evaluate(&mut self.system)
    }

    pub fn problem(&self) -> &Problem {
        &self.system.problem
    }

    /// Returns the last good fields, which are at `state().time`.
    pub fn fields(&self) -> &State {
        &self.system.registers.u
    }

    pub fn state(&self) -> &IntegratorState {
        &self.system.state
    }

    pub fn warnings(&mut self) -> &mut Warnings {
        &mut self.system.warnings
    }

    /// This rank's `flag` will go out with the reduction of each step, so that it costs no message of its own.
    pub fn set_flag(&mut self, flag: impl Fn() -> f64 + 'static) {
        self.system.flag = Box::new(flag);
    }

    /// Returns the greatest of the ranks' flags in the last step.
    pub fn flag(&self) -> f64 {
        self.system.reducer.candidate.flag()
    }

    /// Checks the fields that were reduced last, and starts from them. The history of the `fresh` ones begins here.
    fn adopt(&mut self, fresh: std::ops::Range<usize>, is_initial: bool) -> Result<()> {
        self.require_finite(self.state().time, is_initial)?;
        self.ask_monitors(Event::Start).map_err(|error| Error::bad_input(error.message))?;
        let System { state, reducer, limiter, registers, .. } = &mut self.system;
        let mut ranges: Vec<[f64; 2]> = reducer.candidate.fields().iter().map(|field| field.range()).collect();
        fresh.clone().for_each(|field| state.starts_at_zero[field] = ranges[field] == [0.0; 2]);
        limiter.iter().for_each(|limiter| limiter.allow_for_peaks(&registers.u, &mut ranges));
        state.ranges[fresh.clone()].copy_from_slice(&ranges[fresh]);
        self.system.accept_bounds();
        Ok(())
    }

    /// Gives the walls and the bounds their values after a switch, or at first. The initial data need not match the
    /// walls, and the first snapshot keeps them as they are.
    fn open_step(&mut self) -> Result<()> {
        let System { operator, registers, state, events, reducer, .. } = &mut self.system;
        let switch = events.open(state.time, &reducer.accepted);
        if switch.is_none() && (self.meets_the_walls || !operator.has_walls_to_meet()) {
            return Ok(());
        }
        let time = events.first();
        operator.meet_the_walls(time, &mut registers.u);
        self.system.reduce(time, Register::U);
        self.require_finite(time, false).map_err(|error| Error::numerical(error.message))?;
        if switch.is_some() {
            self.ask_monitors(Event::Jump { time })?;
        }
        self.system.accept_bounds();
        self.meets_the_walls = true;
        let state = &mut self.system.state;
        if let Some(jump) = switch.filter(|switch| switch.jumps && state.events.last_jump != Some(state.time)) {
            (state.events.jumps, state.events.last_jump) = (state.events.jumps + 1, Some(state.time));
            if jump.is_uniform {
                self.policy.restart(&mut self.system);
            }
        }
        Ok(())
    }

    /// A field that is not finite is bad input, and such a coefficient is a numerical failure.
    fn require_finite(&self, time: f64, is_initial: bool) -> Result<()> {
        let bounds = &self.system.reducer.candidate;
        if bounds.is_finite() {
            return Ok(());
        }
        let has_finite_values = bounds.fields().iter().all(|field| field.value.is_finite());
        let message = explain_non_finite(find_non_finite(self.problem(), time, self.fields(), is_initial), time);
        Err(Error::new(if has_finite_values { Failure::Numerical } else { Failure::BadInput }, message))
    }

    fn ask_monitors(&mut self, event: Event) -> Result<()> {
        let System { problem, operator, reducer, registers, state, warnings, error_floors, .. } = &mut self.system;
        let (time, fields, bounds, before) = match event {
            Event::Start => (state.time, &mut registers.u, &reducer.candidate, None),
            Event::Jump { time } => (time, &mut registers.u, &reducer.candidate, None),
            Event::Candidate { time, .. } => {
                (time, &mut registers.u_new, &reducer.candidate, Some((state.time, &registers.u)))
            }
            Event::Step { .. } | Event::End => (state.time, &mut registers.u, &reducer.accepted, None),
        };
        let (fastest_change, has_landed) = match event {
            Event::Step { fastest_change, has_landed } => (fastest_change, has_landed),
            Event::Candidate { has_landed, .. } => (None, has_landed),
            _ => (None, false),
        };
        for monitor in &mut self.monitors {
            let step = &mut StepContext {
                problem,
                time,
                state: fields,
                before,
                bounds,
                reducer,
                steps: state.steps,
                evaluations: operator.evaluations,
                starts_at_zero: &state.starts_at_zero,
                error_floors,
                fastest_change,
                has_landed,
                warnings,
                memory: &mut state.monitors,
            };
            let finding = match event {
                Event::Start => monitor.at_start(step),
                Event::Jump { .. } => monitor.after_jump(step),
                Event::Candidate { .. } => monitor.before_accepting(step),
                Event::Step { .. } => monitor.after_step(step),
                Event::End => monitor.at_end(step),
            };
            match finding {
                Some(Finding::Lasting { kind, text }) => warnings.once(kind, || text),
                Some(Finding::Warning(text)) => warnings.push(text),
                Some(Finding::Failure(message)) => return Err(Error::numerical(message)),
                None => {}
            }
        }
        Ok(())
    }
}

/// Works out again the initial values that read other fields, if any reads a derivative or an integral.
fn finish_initial_values(system: &mut System) {
    let (case, time) = (system.problem.case.clone(), system.state.time);
    let read = |field: usize| case.fields[field].initial.fields_used(&case.graph);
    if case.sequence.initial.iter().flat_map(|&field| read(field)).any(|other| other >= case.evolving().len()) {
        for &field in case.sequence.initial.iter().filter(|&&field| !read(field).is_empty()) {
            system.complete(time, Register::U);
            system.registers.u[field] =
                system.problem.tabulate(&case.graph, case.fields[field].initial.id, time, &system.registers.u);
        }
    }
}
