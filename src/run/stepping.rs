//! The loop over steps and output times.

use super::watch::{Request, Watch};
use crate::error::{Failure, Result};
use crate::model::Integral;
use crate::output::{History, Moment, Occasion, Output, Status};
use crate::parallel::Traffic;
use crate::report::Log;
use crate::text::short;
use crate::time::Integrator;
use std::time::Instant;

pub(super) struct Run<'a> {
    pub integrator: Integrator<'a>,
    pub output: Output<'a>,
    pub log: &'a mut Log,
    pub costs: Costs,
    watch: &'a Watch,
    /// The step of the newest snapshot in the series.
    written: Option<u64>,
}

/// Of this process alone.
pub(super) struct Costs {
    pub clock: Instant,
    pub set_up: f64,
    pub solve: f64,
    pub output: f64,
    pub steps: u64,
    /// During steps.
    pub traffic: Traffic,
}

impl<'a> Run<'a> {
    pub fn new(
        integrator: Integrator<'a>,
        output: Output<'a>,
        watch: &'a Watch,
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
        Self { integrator, output, log, costs, watch, written: None }
    }

    /// After a numerical failure, the last good state is saved.
    pub fn go(&mut self, is_resumed: bool) -> Result<Status> {
        if is_resumed {
            self.written = Some(self.integrator.progress.steps);
        } else {
            self.record_history()?;
            self.write(Occasion::OutputTime)?;
        }
        let mut outcome = self.step_to_the_end();
        self.integrator.doubt_steadiness();
        self.log.warn(self.integrator.scheme.warnings.take());
        if let Err(error) = &mut outcome
            && error.failure == Failure::Numerical
            && self.written != Some(self.integrator.progress.steps)
            && let Ok(path) = self.write(Occasion::Stop)
        {
            error.message += &format!(
                "\nnote: the last good state, at t = {}, is in {}",
                short(self.integrator.progress.time),
                path.display()
            );
        }
        outcome
    }

    fn step_to_the_end(&mut self) -> Result<Status> {
        if self.integrator.is_steady() {
            return Ok(Status::Done);
        }
        let schedule = &self.integrator.scheme.case.time;
        let reached = self.integrator.progress.time + schedule.grain();
        for &target in schedule.output_times.iter().filter(|&&time| time > reached) {
            while self.integrator.progress.time < target {
                let request = self.step(target)?;
                let (progress, is_steady) = (&self.integrator.progress, self.integrator.is_steady());
                let is_output_time = progress.time == target || is_steady;
                self.log.progress([progress.time, schedule.end], progress.steps, progress.last_step);
                if is_output_time || History::wants(progress.steps) {
                    self.record_history()?;
                }
                let occasion = match request {
                    _ if is_output_time => Some(Occasion::OutputTime),
                    Request::Stop => Some(Occasion::Stop),
                    Request::RestartPoint => Some(Occasion::RestartPoint),
                    Request::GoOn => None,
                };
                occasion.map(|occasion| self.write(occasion)).transpose()?;
                if is_steady || self.integrator.progress.time == schedule.end {
                    return Ok(Status::Done);
                }
                if request == Request::Stop {
                    return Ok(Status::Stopped);
                }
            }
        }
        Ok(Status::Done)
    }

    /// Returns what the ranks have agreed to do next.
    fn step(&mut self, target: f64) -> Result<Request> {
        let world = self.integrator.scheme.world;
        let (clock, before) = (Instant::now(), world.traffic());
        let outcome = self.integrator.step(target);
        let seconds = clock.elapsed().as_secs_f64();
        self.watch.note_step(seconds);
        self.costs.solve += seconds;
        self.costs.steps += 1;
        self.costs.traffic.add_change(before, world.traffic());
        self.log.warn(self.integrator.scheme.warnings.take());
        outcome.map(|()| Request::from_repr(self.integrator.scheme.last_survey().flag() as u8).unwrap_or(Request::GoOn))
    }

    fn record_history(&mut self) -> Result<()> {
        let (clock, Integrator { scheme, progress, .. }) = (Instant::now(), &self.integrator);
        let fields = scheme.accepted_survey().fields().iter().zip(self.integrator.state());
        let rows = fields.map(|(field, values)| {
            [field.value.low(), field.value.high(), Integral::of(scheme.isa, &scheme.frame, values)]
        });
        let outcome = self.output.history.record(progress.time, progress.last_step, rows);
        self.costs.output += clock.elapsed().as_secs_f64();
        outcome
    }

    fn write(&mut self, occasion: Occasion) -> Result<std::path::PathBuf> {
        let (clock, progress) = (Instant::now(), &self.integrator.progress);
        let moment = Moment {
            time: progress.time,
            step: progress.steps,
            progress: serde_json::to_value(progress).expect("plain data"),
            warnings: self.integrator.scheme.warnings.lasting().to_vec(),
        };
        let path = self.output.write(occasion, moment, self.integrator.state())?;
        if occasion != Occasion::RestartPoint {
            self.written = Some(progress.steps);
        }
        let seconds = clock.elapsed().as_secs_f64();
        self.watch.note_write(seconds);
        self.costs.output += seconds;
        Ok(path)
    }
}
