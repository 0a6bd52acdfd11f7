//! A simulation: the fields of a case, and the loop that advances them.

use super::adaptive::AdaptiveSteps;
use super::fixed::FixedSteps;
use super::policy::{StepPolicy, Target, Verdict};
use super::series::SeriesEvaluator;
use super::state::IntegratorState;
use super::system::{Attempt, System, Which};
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
    /// This step has been accepted, but its end lies beyond the time that was asked for. Its result is still the candidate.
    ahead: Option<Attempt>,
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
                IntegratorState { time: start, anchor: start, ranges, starts_at_zero, ..Default::default() },
            )
        });
        let (monitors, series) = (monitor::all(&problem), SeriesEvaluator::new(&problem)?);
        let mut system = System::new(problem, u, state, warnings);
        if is_new {
            finish_initial_values(&mut system);
        }
        system.survey(system.state.time, Which::Present);
        let policy: Box<dyn StepPolicy> = match system.problem.case.time.stepping {
            Stepping::Fixed(step) => Box::new(FixedSteps::new(&system, step)),
            Stepping::Tolerance(tolerance) => Box::new(AdaptiveSteps::new(&system, tolerance)),
        };
        let mut simulation = Self { system, policy, monitors, series, meets_the_walls: false, ahead: None };
        simulation.adopt(if is_new { 0..fields } else { 0..0 }, is_new)?;
        Ok(simulation)
    }

    /// Goes on to the end of the next step, or to the `target` if that comes first. Returns a reason to stop there, if there
    /// is one.
    pub fn step(&mut self, target: Target) -> Result<Option<StopReason>> {
        let outcome = self.advance(target);
        self.system.state.evaluations = self.system.equations.evaluations;
        outcome.map(|()| self.stop_reason(target.time))
    }

    fn advance(&mut self, target: Target) -> Result<()> {
        let (attempt, was_ahead) = match self.ahead.take() {
            Some(attempt) => (attempt, true),
            None => (self.open_step().and_then(|()| self.take_step(target))?, false),
        };
        if attempt.end > target.time {
            self.system.interpolate(&attempt, target.time);
            self.ahead = Some(attempt);
            return self.ask_monitors(Event::Step { fastest_change: None, has_landed: true });
        }
        if was_ahead {
            self.system.reduce(attempt.span[1], Which::Candidate, false);
        }
        self.system.accept(&attempt);
        let fastest_change = self.policy.conclude(&mut self.system, &attempt);
        self.ask_monitors(Event::Step { fastest_change, has_landed: attempt.end == target.time })
    }

    /// Tries until the policy and the monitors accept the candidate.
    fn take_step(&mut self, target: Target) -> Result<Attempt> {
        self.system.begin_step();
        let (attempt, was_limited) = loop {
            let attempt = self.policy.choose(&mut self.system, target)?;
            if let Err(failure) = self.system.attempt(&attempt) {
                self.system.reducer.discard_norms();
                self.policy.note_failure(&mut self.system, &attempt, failure)?;
            } else {
                self.policy.measure(&mut self.system, &attempt);
                let was_limited = self.system.finish_attempt(&attempt);
                if let Verdict::Accept = self.policy.judge(&mut self.system, &attempt)? {
                    break (attempt, was_limited);
                }
            }
            self.system.state.rejected += 1;
        };
        self.ask_monitors(Event::Candidate { time: attempt.span[1], has_landed: attempt.end >= target.time })?;
        self.system.integrators.present().accept();
        if was_limited {
            self.system.integrators.forget_dudt();
        }
        Ok(attempt)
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
        std::mem::swap(&mut self.system.present.fields[field], &mut values);
        self.system.survey(self.state().time, Which::Present);
        self.adopt(field..field + 1, false).inspect_err(|_| {
            self.system.present.fields[field] = values;
            self.system.equations.operator.complete(self.system.state.time, &mut self.system.present.fields);
        })?;
        self.system.integrators.present().restart();
        self.system.state.error_scales.clear();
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
        &self.system.present.fields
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
        let System { state, reducer, equations, present, .. } = &mut self.system;
        let mut ranges: Vec<[f64; 2]> = reducer.candidate.fields().iter().map(|field| field.range()).collect();
        fresh.clone().for_each(|field| state.starts_at_zero[field] = ranges[field] == [0.0; 2]);
        equations.operator.allow_for_peaks(&present.fields, &mut ranges);
        state.ranges[fresh.clone()].copy_from_slice(&ranges[fresh]);
        self.system.accept_bounds();
        Ok(())
    }

    /// Gives the walls and the bounds their values after a switch, or at first. The initial data need not match the
    /// walls, and the first snapshot keeps them as they are.
    fn open_step(&mut self) -> Result<()> {
        let System { equations, integrators, present, state, events, reducer, .. } = &mut self.system;
        let (switch, met_the_walls) =
            (events.open(state.time, &reducer.accepted), std::mem::replace(&mut self.meets_the_walls, true));
        let time = events.first();
        if switch.is_none() && met_the_walls {
            return Ok(());
        }
        if !equations.meet_the_walls(time, &mut present.fields) && switch.is_none() {
            return Ok(());
        }
        match switch {
            Some(switch) if !switch.jumps => integrators.forget_dudt(),
            _ => integrators.present().restart(),
        }
        self.system.survey(time, Which::Present);
        self.require_finite(time, false).map_err(|error| Error::numerical(error.message))?;
        if switch.is_some() {
            self.ask_monitors(Event::Jump { time })?;
        }
        self.system.accept_bounds();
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
        let System { problem, equations, reducer, present, candidate, state, warnings, error_floors, .. } =
            &mut self.system;
        let (time, fields, bounds, before) = match event {
            Event::Start => (state.time, &mut present.fields, &reducer.candidate, None),
            Event::Jump { time } => (time, &mut present.fields, &reducer.candidate, None),
            Event::Candidate { time, .. } => {
                (time, &mut candidate.fields, &reducer.candidate, Some((state.time, &present.fields)))
            }
            Event::Step { .. } | Event::End => (state.time, &mut present.fields, &reducer.accepted, None),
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
                evaluations: equations.evaluations,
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
            system.equations.operator.complete(time, &mut system.present.fields);
            system.present.fields[field] =
                system.problem.tabulate(&case.graph, case.fields[field].initial.id, time, &system.present.fields);
        }
    }
}
