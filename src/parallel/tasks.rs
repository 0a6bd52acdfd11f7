//! Runs tasks that wait for messages, so that one works while another waits.
//!
//! A task is an `async` block. All are polled in turn on the one thread of a rank, with no runtime and no allocation.

use std::future::poll_fn;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

/// Runs one task to its end.
pub(crate) fn complete<T>(task: impl Future<Output = T>) -> T {
    let mut task = pin!(task);
    loop {
        if let Poll::Ready(result) = task.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return result;
        }
    }
}

/// Runs up to six tasks, each for as long as it can go on, until all have ended.
pub(crate) fn together(mut tasks: impl Iterator<Item = impl Future<Output = ()>>) {
    let mut next = || tasks.next();
    let mut slots = [pin!(next()), pin!(next()), pin!(next()), pin!(next()), pin!(next()), pin!(next())];
    assert!(next().is_none(), "there is a slot for each task");
    while slots.iter().any(|slot| slot.is_some()) {
        for slot in &mut slots {
            let context = &mut Context::from_waker(Waker::noop());
            if slot.as_mut().as_pin_mut().is_some_and(|task| task.poll(context).is_ready()) {
                slot.set(None);
            }
        }
    }
}

/// Lets the other tasks run until a condition holds.
pub(crate) fn until(mut holds: impl FnMut() -> bool) -> impl Future<Output = ()> {
    poll_fn(move |_| if holds() { Poll::Ready(()) } else { Poll::Pending })
}

/// Lets each other task run once.
pub(crate) fn pause() -> impl Future<Output = ()> {
    let mut has_paused = false;
    until(move || std::mem::replace(&mut has_paused, true))
}

/// Runs a task, and returns the seconds that it took, without those of the other tasks.
pub(crate) async fn timed(task: impl Future<Output = ()>) -> f64 {
    let (mut task, mut seconds) = (pin!(task), 0.0);
    poll_fn(|context| {
        let clock = Instant::now();
        let state = task.as_mut().poll(context);
        seconds += clock.elapsed().as_secs_f64();
        state.map(|()| seconds)
    })
    .await
}
