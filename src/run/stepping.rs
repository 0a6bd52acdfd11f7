//! The loop over steps and output times.

use super::stop::{Request, StopConditions};
use crate::error::{Failure, Result};
use crate::output::{History, Output, SnapshotMetadata, Status, WriteReason};
use crate::parallel::Traffic;
use crate::report::Log;
use crate::simulation::{Simulation, StopReason, Target, history_row};
use crate::text::short;
use std::rc::Rc;
use std::time::Instant;

pub(super) struct Run<'a> {
    pub simulation: Simulation,
    pub output: Output<'a>,
    pub log: &'a mut Log,
    pub costs: Costs,
    stop: Rc<StopConditions>,
    /// The newest snapshot in the series was written at this step.
    written: Option<u64>,
}

/// The costs of this process alone, without those of the runs that it resumes.
pub(super) struct Costs {
    pub clock: Instant,
    pub set_up: f64,
    pub solve: f64,
    pub output: f64,
    pub steps: u64,
    /// Only the messages of steps count.
    pub traffic: Traffic,
}

impl<'a> Run<'a> {
    pub fn new(
        mut simulation: Simulation,
        output: Output<'a>,
        stop: Rc<StopConditions>,
        log: &'a mut Log,
        clock: Instant,
    ) -> Self {
        let costs = Costs {
            clock,
            set_up: clock.elapsed().as_secs_f64(),
            solve: 0.0,
            output: 0.0,
            steps: 0,
            traffic: Traffic::default(),
        };
        let asked = stop.clone();
        simulation.set_flag(move || f64::from(asked.request() as u8));
        Self { simulation, output, log, costs, stop, written: None }
    }

    /// After a numerical failure, the last good state is saved.
    pub fn go(&mut self, is_resumed: bool) -> Result<Status> {
        if is_resumed {
            self.written = Some(self.simulation.state().steps);
        } else {
            self.record_history()?;
            self.write(WriteReason::OutputTime)?;
        }
        let mut outcome = self.step_to_the_end().and_then(|status| self.simulation.finish().map(|()| status));
        self.log.warn(self.simulation.warnings().take());
        if let Err(error) = &mut outcome
            && error.failure == Failure::Numerical
            && self.written != Some(self.simulation.state().steps)
            && let Ok(path) = self.write(WriteReason::Stop)
        {
            error.message += &format!(
                "\nnote: the last good state, at t = {}, is in {}",
                short(self.simulation.state().time),
                path.display()
            );
        }
        outcome
    }

    fn step_to_the_end(&mut self) -> Result<Status> {
        if self.simulation.is_steady() {
            return Ok(Status::Done);
        }
        let case = self.simulation.problem().case.clone();
        let schedule = &case.time;
        let reached = self.simulation.state().time + schedule.grain();
        for &target in schedule.output_times.iter().filter(|&&time| time > reached) {
            while self.simulation.state().time < target {
                let (stop_reason, request) = self.step(target)?;
                let (state, is_steady) = (self.simulation.state(), stop_reason == Some(StopReason::Steady));
                let is_output_time = stop_reason.is_some();
                self.log.progress([state.time, schedule.end], state.steps, state.last_step);
                if is_output_time || History::wants(&case, state.steps) {
                    self.record_history()?;
                }
                let reason = match request {
                    _ if is_output_time => Some(WriteReason::OutputTime),
                    Request::Stop => Some(WriteReason::Stop),
                    Request::RestartPoint => Some(WriteReason::RestartPoint),
                    Request::GoOn => None,
                };
                reason.map(|reason| self.write(reason)).transpose()?;
                if is_steady || self.simulation.state().time == schedule.end {
                    return Ok(Status::Done);
                }
                if request == Request::Stop {
                    return Ok(Status::Stopped);
                }
            }
        }
        Ok(Status::Done)
    }

    /// Returns any reason to stop, and what the ranks have agreed to do next.
    fn step(&mut self, target: f64) -> Result<(Option<StopReason>, Request)> {
        let world = self.simulation.problem().world().clone();
        let (clock, before, steps) = (Instant::now(), world.traffic(), self.simulation.state().steps);
        let outcome = self.simulation.step(Target { time: target, may_pass: true });
        let seconds = clock.elapsed().as_secs_f64();
        self.stop.note_step(seconds);
        self.costs.solve += seconds;
        self.costs.steps += self.simulation.state().steps - steps;
        self.costs.traffic.add_change(before, world.traffic());
        self.log.warn(self.simulation.warnings().take());
        outcome.map(|reason| (reason, Request::from_repr(self.simulation.flag() as u8).unwrap_or(Request::GoOn)))
    }

    fn record_history(&mut self) -> Result<()> {
        let (clock, series, state) = (Instant::now(), self.simulation.series(), self.simulation.state());
        let outcome = self.output.history.record(state.time, state.last_step, history_row(&self.simulation), &series);
        self.costs.output += clock.elapsed().as_secs_f64();
        outcome
    }

    fn write(&mut self, reason: WriteReason) -> Result<std::path::PathBuf> {
        let clock = Instant::now();
        let path = self.output.write(reason, metadata(&mut self.simulation), self.simulation.fields())?;
        if reason != WriteReason::RestartPoint {
            self.written = Some(self.simulation.state().steps);
        }
        let seconds = clock.elapsed().as_secs_f64();
        self.stop.note_write(seconds);
        self.costs.output += seconds;
        Ok(path)
    }
}

/// Returns what a snapshot must hold besides the fields.
pub(crate) fn metadata(simulation: &mut Simulation) -> SnapshotMetadata {
    let (warnings, state) = (simulation.warnings().lasting().to_vec(), simulation.state());
    SnapshotMetadata {
        time: state.time,
        step: state.steps,
        progress: serde_json::to_value(state).expect("plain data"),
        warnings,
    }
}
