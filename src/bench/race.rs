//! Timing several things against each other.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::Result;

/// How long `work` takes.
pub fn time<T>(work: impl FnOnce() -> Result<T>) -> Result<Duration> {
    let start = Instant::now();
    black_box(work()?);
    Ok(start.elapsed())
}

/// The best time of each runner. They take turns until `budget` is spent, and at least twice.
pub fn race<const RUNNERS: usize>(
    budget: Duration,
    mut runners: [&mut dyn FnMut() -> Result<Duration>; RUNNERS],
) -> Result<[Duration; RUNNERS]> {
    let (start, mut best, mut rounds) = (Instant::now(), [Duration::MAX; RUNNERS], 0);
    while rounds < 2 || start.elapsed() < budget {
        for (runner, best) in runners.iter_mut().zip(&mut best) {
            *best = runner()?.min(*best);
        }
        rounds += 1;
    }
    Ok(best)
}
