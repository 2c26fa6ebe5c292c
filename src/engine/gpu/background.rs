//! Everything that blocks happens on other threads, so that the engine's futures never do.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use futures::channel::oneshot;

use crate::{Error, GpuFault, Result};

/// Waits are cut into short ones, since OpenGL lets no other thread in during one.
const WAIT_SLICE: Duration = Duration::from_millis(20);

/// Turns a panic inside wgpu into a fault.
pub(super) fn without_panic<T>(fault: GpuFault, work: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic: Box<dyn Any + Send>| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Error::gpu(fault, text.or(panic.downcast_ref().copied()).unwrap_or("wgpu panicked"))
    })
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    thread::Builder::new().name("hdecc-gpu".into()).spawn(work).map_err(|error| {
        Error::gpu(GpuFault::Unavailable, format!("cannot start a thread for it: {error}"))
    })
}

async fn answer<T>(receiver: oneshot::Receiver<Result<T>>) -> Result<T> {
    receiver.await.map_err(|_| Error::gpu(GpuFault::Refused, "a thread that served it stopped"))?
}

/// Runs slow set-up, such as a shader compiler, on a thread of its own.
pub(super) async fn offload<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = oneshot::channel();
    spawn(move || drop(sender.send(work())))?;
    answer(receiver).await
}

/// Looks at the device for a while, and says whether the awaited work is done.
type Probe = Box<dyn FnMut(Duration) -> bool + Send>;

struct Wait {
    probe: Probe,
    patience: Duration,
    verdict: oneshot::Sender<Result<()>>,
}

/// A thread that waits for submissions in turn, and so drives wgpu's callbacks.
pub(super) struct Poller {
    running: Option<(mpsc::Sender<Wait>, JoinHandle<()>)>,
}

impl Poller {
    pub(super) fn start() -> Result<Self> {
        let (sender, waits) = mpsc::channel::<Wait>();
        let thread = spawn(move || {
            for Wait { mut probe, patience, verdict } in waits {
                let start = Instant::now();
                let outcome = without_panic(GpuFault::DeviceLost, || {
                    while !verdict.is_canceled() && !probe(WAIT_SLICE) {
                        if start.elapsed() > patience {
                            let detail = format!("a submission took more than {patience:?}");
                            return Err(Error::gpu(GpuFault::Timeout, detail));
                        }
                    }
                    Ok(())
                });
                drop(probe);
                // Nobody listens if the future was dropped.
                let _ = verdict.send(outcome.flatten());
            }
        })?;
        Ok(Self { running: Some((sender, thread)) })
    }

    /// Starts to wait at once, whether or not the future is polled.
    pub(super) fn wait(
        &self,
        probe: Probe,
        patience: Duration,
    ) -> impl Future<Output = Result<()>> + use<> {
        let (verdict, receiver) = oneshot::channel();
        if let Some((sender, _)) = &self.running {
            // If the thread has gone, so has `verdict`, and the future says so.
            let _ = sender.send(Wait { probe, patience, verdict });
        }
        answer(receiver)
    }
}

impl Drop for Poller {
    /// A thread that is still inside the driver when the process exits can crash it.
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.running.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
